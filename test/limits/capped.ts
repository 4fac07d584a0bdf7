export const MiB = 2 ** 20;

/** The environment of a process that dies once its heap has this many MiB. */
export function capped(heap: number, ...more: string[]) {
  return { NODE_OPTIONS: [`--max-old-space-size=${heap}`, ...more].join(' ') };
}
