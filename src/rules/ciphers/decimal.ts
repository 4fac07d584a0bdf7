/** `digits` × 10 to the power of minus `scale`. */
export interface Decimal {
  digits: bigint;
  scale: number;
}

const DECIMAL = /^\s*([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,4}))?\s*$/i;

export function parseDecimal(text: string): Decimal | undefined {
  const match = DECIMAL.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const decimal = { digits: BigInt(`${sign}${whole}${fraction}`), scale: fraction.length - Number(exponent) };
  return decimal.scale < 0 ? rescaled(decimal, 0) : decimal;
}

/** Halves round away from zero, as both engines round them. */
export function rescaled({ digits, scale }: Decimal, wanted: number): Decimal {
  if (wanted >= scale) return { digits: digits * 10n ** BigInt(wanted - scale), scale: wanted };
  const divisor = 10n ** BigInt(scale - wanted);
  return { digits: (digits + (digits < 0n ? -divisor : divisor) / 2n) / divisor, scale: wanted };
}

export function formatDecimal({ digits, scale }: Decimal): string {
  const text = String(digits < 0n ? -digits : digits).padStart(scale + 1, '0');
  return (digits < 0n ? '-' : '') + (scale > 0 ? `${text.slice(0, -scale)}.${text.slice(-scale)}` : text);
}
