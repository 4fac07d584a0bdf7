// What each release was given to store. Add to it, but change nothing: the recordings of earlier releases hold it.
import { hashedBy } from '../support/scenario.ts';

export const DATABASES = ['ds_0', 'ds_1', 'legacy', 'mirror'];
export const OWNER = { user: 'shop_owner', password: 'owner-secret' };
export const CLERK = { user: 'clerk', password: 'clerk-secret' };
/** Stands for the port of the database server, which differs from run to run. */
export const RECORDED_PORT = 15432;

export const PEOPLE = [
  ['-7', 'Ann', '2023-12-31'],
  ['0', 'ann', '2024-01-01'],
  ['3', 'Zoë', '2024-01-31'],
  ['10', '订单', '2024-02-01'],
  ['21', 'O Brien', '2024-02-29'],
  ['2147483647', '🙂', '2024-03-31'],
];

const type = (name, properties = '') => `TYPE(NAME=${name}${properties && `, PROPERTIES(${properties})`})`;
const auto = (column, ...algorithm) => `STORAGE_UNITS(ds_0, ds_1), SHARDING_COLUMN=${column}, ${type(...algorithm)}`;
const listed = (nodes, strategy, ...algorithm) =>
  `DATANODES('${nodes}'), TABLE_STRATEGY(${strategy}, SHARDING_ALGORITHM(${type(...algorithm)}))`;
const SINCE = `'datetime-lower'='2023-12-01 00:00:00', 'datetime-upper'='2024-03-31 00:00:00'`;

/** Tables of PEOPLE, one for each way to place a row. */
export const PLACEMENTS = {
  by_mod: auto('id', 'MOD', `'sharding-count'='3'`),
  by_hash: auto('name', 'HASH_MOD', `'sharding-count'='4'`),
  by_volume: auto('id', 'VOLUME_RANGE', `'range-lower'='0', 'range-upper'='20', 'sharding-volume'='10'`),
  by_boundary: auto('id', 'BOUNDARY_RANGE', `'sharding-ranges'='3,21'`),
  by_seconds: auto('born', 'AUTO_INTERVAL', `${SINCE}, 'sharding-seconds'='5184000'`),
  by_inline: listed(
    'ds_0.by_inline_${0..2}',
    'TYPE=STANDARD, SHARDING_COLUMN=name',
    'INLINE',
    "'algorithm-expression'='by_inline_${Math.floorMod(name.hashCode(), 3)}'",
  ),
  by_both: listed(
    'ds_1.by_both_${0..1}',
    'TYPE=COMPLEX, SHARDING_COLUMNS=id, name',
    'COMPLEX_INLINE',
    "'algorithm-expression'='by_both_${Math.floorMod(id + name.length(), 2)}'",
  ),
  by_year: listed(
    'ds_1.by_year_${2023..2024}',
    'TYPE=STANDARD, SHARDING_COLUMN=born',
    'INTERVAL',
    `'datetime-pattern'='yyyy-MM-dd', 'datetime-lower'='2023-01-01', 'sharding-suffix-pattern'='yyyy',
     'datetime-interval-unit'='YEARS'`,
  ),
};

const key = (digits) => '0123456789abcdef'.repeat(digits / 16);
const cipher = (...algorithm) => `ENCRYPT_ALGORITHM(${type(...algorithm)})`;
const assisted = (column, ...algorithm) => [
  `ASSISTED_QUERY_COLUMN=${column}_lookup`,
  `ASSISTED_QUERY_ALGORITHM(${type(...algorithm)})`,
];

/** The encrypted columns of t_user, which each hold a person's name: every algorithm, in the forms that it can fill. */
export const CIPHERS = {
  gcm: [cipher('AES_256_GCM', `'aes-gcm-key'='${key(64)}'`), assisted('gcm', 'HMAC_SHA256', `'hmac-key'='${key(64)}'`)],
  aes: [
    cipher('AES', `'aes-key-value'='first key'`),
    ['LIKE_QUERY_COLUMN=aes_like', `LIKE_QUERY_ALGORITHM(${type('CHAR_DIGEST_LIKE')})`],
  ],
  aes_sha: [cipher('AES', `'aes-key-value'='first key', 'digest-algorithm-name'='SHA-256'`)],
  rc4: [cipher('RC4', `'rc4-key-value'='first key'`), assisted('rc4', 'MD5', `'salt'='pepper'`)],
  sm4_ecb: [
    cipher('SM4', `'sm4-key'='${key(32)}', 'sm4-mode'='ECB'`),
    assisted('sm4_ecb', 'SM3', `'sm3-salt'='8 grains'`),
  ],
  sm4_cbc: [cipher('SM4', `'sm4-key'='${key(32)}', 'sm4-mode'='CBC', 'sm4-iv'='${key(32)}'`)],
};

export function encryptedColumn(name, [algorithm, [form, formAlgorithm] = []]) {
  return `(${[`NAME=${name}`, `CIPHER=${name}_cipher`, form, algorithm, formAlgorithm, 'EXACT_MATCH=true'].filter(Boolean)})`;
}

export const cardRule = (secret) =>
  `t_card (COLUMNS(${encryptedColumn('holder', [cipher('AES', `'aes-key-value'='${secret}'`)])}))`;

/** Where t_order and t_item were before they were resharded. */
export const FIRST_PLACEMENT = hashedBy(2);

/** The tables in legacy have the ids from 1 to this. */
export const LEGACY_ROWS = 40;

export const JOBS = {
  /** Stopped in the middle of its copy. */
  copying: 'shop.t-import.legacy',
  /** Its check is stopped half-way. */
  following: 'shop.t-archive.legacy',
  applied: 'shop.t-item.reshard-1',
  committed: 'shop.t-order.reshard-1',
  /** Both keys are written, under the guard. */
  rotating: 'shop.t-card.reencrypt',
};

/** Transfers of 10 between accounts of 100, which the proxy died in: XA after its decision, and BASE before. */
export const TRANSFERS = { XA: [0, 1], BASE: [2, 3] };
