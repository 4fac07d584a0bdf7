import { describe } from 'vitest';
import { isMysql } from '../support/mariadb.ts';
import { useServers } from './installation.ts';
import { describeLaterFormats } from './later.ts';
import { releases } from './restore.ts';
import { describeAdoption, describeUpgrade } from './stored.ts';

// The recordings are MariaDB's dumps.
describe.skipIf(isMysql())('MariaDB', () => {
  const servers = useServers('mysql');

  describe.for(releases)('what %s stored', (release) => {
    describeUpgrade(servers, release);
    describeAdoption(servers, release);
  });

  describeLaterFormats(servers, releases.at(-1));
});
