import { usePostgres } from '../support/postgres.ts';
import { describeAwkwardText } from './awkward-text.ts';
import { useInstallation } from './installation.ts';
import { describeManual } from './manual.ts';

const installation = useInstallation(usePostgres({ max_prepared_transactions: '20' }));

describeManual(installation);
describeAwkwardText(installation);
