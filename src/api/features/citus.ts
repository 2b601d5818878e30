import { planDistribution } from '../../citus/distribute';
import type { Feature } from '../feature';

export const citus: Feature = { boot: planDistribution };
