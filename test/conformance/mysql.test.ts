import { useOwnMariaDb } from '../support/mariadb.ts';
import { describeAwkwardText } from './awkward-text.ts';
import { useInstallation } from './installation.ts';
import { describeManual } from './manual.ts';

const installation = useInstallation(useOwnMariaDb());

describeManual(installation);
describeAwkwardText(installation);
