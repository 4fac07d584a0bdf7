// Entries of Topology.spec.encryptedTables, for a proxy that has no store.
export const GCM_KEY = '1f'.repeat(32);
export const HMAC_KEY = '2e'.repeat(32);
export const AES = { type: 'AES', properties: { 'aes-key-value': '123456abc' } };
export const GCM = { type: 'AES_256_GCM', properties: { 'aes-gcm-key': GCM_KEY } };
export const HMAC = { type: 'HMAC_SHA256', properties: { 'hmac-key': HMAC_KEY } };
export const LIKE = { type: 'CHAR_DIGEST_LIKE' };

export const form = (column, role, use, algorithm = undefined) => ({ column, role, use, algorithm });

/** A column whose ciphertext answers, in name_c, with name_a for = and name_l for LIKE. */
export function sealed(name, dataType, cipher = AES, assisted = undefined, like = undefined) {
  const forms = [
    form(`${name}_c`, 'Cipher', 'Read', cipher),
    assisted && form(`${name}_a`, 'Assisted', 'Read', assisted),
    like && form(`${name}_l`, 'Like', 'Read', like),
  ];
  return { name, dataType, forms: forms.filter(Boolean) };
}

/** As a new Topology would. `tables` has the columns of each. */
export function publish({ node }, tables) {
  const encryptedTables = new Map(Object.entries(tables).map(([name, columns]) => [name, { name, columns }]));
  const shop = { ...node.view.databases.get('shop'), encryptedTables };
  node.view = { ...node.view, databases: new Map([['shop', shop]]) };
}
