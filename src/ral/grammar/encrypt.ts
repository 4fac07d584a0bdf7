import type { ColumnClause, EncryptColumn, EncryptDefinition, Statement } from '../statement.ts';
import { type Form, form } from '../syntax/forms.ts';
import { either, fields, flag, list, optional, type Syntax, zeroOrMore } from '../syntax/notation.ts';
import { ruleForms } from './rule-forms.ts';
import { boolean, bracketedAlgorithm, fromDatabase, name, nameOrText, text } from './terms.ts';

function typedColumn(typeKeyword: string): Syntax<ColumnClause> {
  return fields`= ${{ name }} ${optional`, ${typeKeyword} = ${{ dataType: text }}`}`;
}

const queryWithCipher = optional`, QUERY_WITH_CIPHER_COLUMN = ${{ queryWithCipherColumn: boolean }}`;

// The shorter spellings are those of ShardingSphere 5.5.
const assistedQuery = either(fields`ASSISTED_QUERY_COLUMN`, fields`ASSISTED_QUERY`);
const likeQuery = either(fields`LIKE_QUERY_COLUMN`, fields`LIKE_QUERY`);

const column: Syntax<EncryptColumn> = fields`( NAME ${{ logical: typedColumn('DATA_TYPE') }}
  ${optional`, PLAIN ${{ plain: typedColumn('PLAIN_DATA_TYPE') }}`}
  , CIPHER ${{ cipher: typedColumn('CIPHER_DATA_TYPE') }}
  ${optional`, ${assistedQuery} ${{ assistedQuery: typedColumn('ASSISTED_QUERY_DATA_TYPE') }}`}
  ${optional`, ${likeQuery} ${{ likeQuery: typedColumn('LIKE_QUERY_DATA_TYPE') }}`}
  , ENCRYPT_ALGORITHM ${{ algorithm: bracketedAlgorithm }}
  ${optional`, ASSISTED_QUERY_ALGORITHM ${{ assistedQueryAlgorithm: bracketedAlgorithm }}`}
  ${optional`, LIKE_QUERY_ALGORITHM ${{ likeQueryAlgorithm: bracketedAlgorithm }}`}
  ${queryWithCipher} ${optional`, EXACT_MATCH = ${{ exactMatch: boolean }}`} )`;

const columns = fields`COLUMNS ( ${{ columns: list(column) }} )`;

const definition: Syntax<EncryptDefinition> = fields`${{ table: name }} (
  ${optional`RESOURCE = ${{ resource: name }} ,`} ${columns} ${queryWithCipher} )`;

const decryption = fields`DECRYPT ( ${{ table: nameOrText }} , ${{ column: nameOrText }} , ${{ ciphertext: text }} )`;
const items = list(fields`${{ value: either(text, decryption) }} ${optional`AS ${{ alias: name }}`}`);
const unions = zeroOrMore(fields`UNION ${{ all: flag('ALL') }} SELECT ${{ items }}`);

export const encryptForms: Form<Statement>[] = [
  ...ruleForms('Encrypt', 'ENCRYPT', definition),
  form({ type: 'AlterEncryptRules' })`ALTER ENCRYPT RULE ${{ rules: list(definition) }}`,
  form({ type: 'ShowEncryptRules' })`SHOW ENCRYPT TABLE RULE ${{ name }} ${fromDatabase}`,

  form({ type: 'EncryptTable' })`ENCRYPT TABLE ${{ table: name }}`,
  form({ type: 'DecryptTable' })`DECRYPT TABLE ${{ table: name }}`,
  form({ type: 'DropPlaintext' })`CONVERT TABLE ${{ table: name }} DROP PLAIN`,
  form({ type: 'ReencryptTable' })`REENCRYPT TABLE WITH RULE ${{ rule: definition }}`,
  form({ type: 'SelectDecrypted' })`SELECT ${{ first: items }} ${{ unions }}`,
];
