import type { OpenLink, Rows } from '../links.ts';
import { connect } from './connect.ts';

export const openLink: OpenLink = async (endpoint, options) => {
  const client = await connect(endpoint, options);
  const { stream } = client.connection;
  return {
    get isOpen(): boolean {
      return stream.writable;
    },
    async run(statements): Promise<Rows> {
      const results = await client.query({ text: statements.join('; '), rowMode: 'array' });
      return [results].flat().flatMap(({ rows }) => rows);
    },
    close: () => void client.end().catch(() => {}),
    cut: () => void stream.destroy(),
  };
};
