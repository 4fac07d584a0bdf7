// What one session may see of, and do to, the others of its node: its user's own, and for an administrator all.
import { concealed } from '../../encryption/conceal.ts';
import { SqlError } from '../../errors.ts';
import { answer } from './answers.ts';
import type { MysqlState } from './state.ts';

const COLUMNS = ['Id', 'User', 'Host', 'db', 'Command', 'Time', 'State', 'Info'];
const SHORT_LENGTH = 100;

export interface Neighbour {
  readonly state: MysqlState;
  cancel(): void;
  terminate(reason: SqlError): void;
}

const isWithinReach = ({ user }: MysqlState, { state }: Neighbour): boolean =>
  user.administrator || state.user.name === user.name;

export function kill(own: MysqlState, neighbours: readonly Neighbour[], id: number, onlyQuery: boolean): void {
  const target = neighbours.find(({ state }) => state.id === id);
  if (!target)
    throw new SqlError(
      'HY000',
      `Unknown thread id: ${id}`,
      { H: 'KILL must reach the node that has the session.' },
      1094,
    );
  if (!isWithinReach(own, target)) throw new SqlError('HY000', `You are not owner of thread ${id}`, {}, 1095);
  if (onlyQuery) target.cancel();
  else target.terminate(new SqlError('70100', 'Connection was killed', {}, 1927));
}

export function processList(own: MysqlState, neighbours: readonly Neighbour[], isFull: boolean): Buffer {
  const rowOf = ({ state }: Neighbour): (string | undefined)[] => {
    const { id, user, selected, running, activeAt, lastDatabase } = state;
    const info = running && concealed(running, lastDatabase).slice(0, isFull ? undefined : SHORT_LENGTH);
    const seconds = Math.floor((performance.now() - activeAt) / 1000);
    return [String(id), user.name, '%', selected, running ? 'Query' : 'Sleep', String(seconds), '', info];
  };
  return answer(COLUMNS, neighbours.filter((one) => isWithinReach(own, one)).map(rowOf), ['Id', 'Time']);
}
