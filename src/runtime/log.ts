import winston from 'winston';

export type Logger = Pick<winston.Logger, 'error' | 'warn' | 'info' | 'debug'>;

/** One JSON object a line, on stderr. The level `silent` logs nothing. */
export function createLogger(level: string): Logger {
  const { combine, timestamp, json } = winston.format;
  return winston.createLogger({
    level,
    silent: level === 'silent',
    format: combine(timestamp(), json()),
    transports: [new winston.transports.Stream({ stream: process.stderr })],
  });
}
