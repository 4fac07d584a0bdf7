// Preloaded into a proxy: its five minutes of patience with a client that reads nothing pass in a second.
const { setTimeout: wait } = globalThis;

globalThis.setTimeout = (callback, ms, ...rest) => wait(callback, ms === 300_000 ? 1000 : ms, ...rest);
