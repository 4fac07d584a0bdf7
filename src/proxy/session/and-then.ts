/** Goes on at once with a value that is there. An `await` would cost every statement a promise and a turn for it. */
export function andThen<T, R>(value: T | Promise<T>, next: (value: T) => Promise<R>): Promise<R>;
export function andThen<T, R>(value: T | Promise<T>, next: (value: T) => R | Promise<R>): R | Promise<R>;
export function andThen<T, R>(value: T | Promise<T>, next: (value: T) => R | Promise<R>): R | Promise<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}
