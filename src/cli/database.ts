import type { Report } from '../boot/plan';
import type { Problem } from '../schema/model';

export interface Database {
  [call: string]: unknown;
  boot(options?: object): Promise<Report>;
  schemaVerify(): Promise<Problem[]>;
  close(): Promise<void>;
}
