// Operators on Dates. Each takes a time zone, by name or as an offset, and is otherwise in UTC.
import { shown } from '../../errors';
import { quoteLiteral } from '../../sql/quote';
import { attempt } from '../../values/attempt';
import { isPlainObject } from '../../values/kinds';
import { withFallbacks } from './conversions';
import { formatTemplate, parsePattern } from './date-formats';
import { type Operators, operatorsOf, type Site } from './site';
import { jsonOrNull, type Value } from './value';

const isWritten = (given: unknown): given is string => typeof given === 'string' && !given.startsWith('$');

/** PostgreSQL would also take names that MongoDB does not, and read `UTC+3` as three hours behind. */
function isZone(name: string): boolean {
  if (/^[+-]/.test(name)) return /^[+-]\d\d(:?\d\d)?$/.test(name);
  return attempt(() => new Intl.DateTimeFormat('en', { timeZone: name })) !== undefined;
}

function text(site: Site, given: unknown, otherwise: string): string {
  return site.as('string', site.evaluate(given === undefined ? otherwise : given));
}

/** SQL for the zone as PostgreSQL spells it. */
function zoneOf(site: Site, given: unknown): string {
  if (given === undefined) return "'UTC'";
  if (!isWritten(given)) return site.call('zone', text(site, given, ''));
  if (!isZone(given)) site.writer.refuse(`${site.name} does not know the time zone ${shown(given)}`);
  return site.writer.call('zone', "''", quoteLiteral(given));
}

const dateOf = (site: Site, given: unknown) => site.as('date', site.evaluate(given));

/** The time on the zone's clocks. */
const local = (site: Site, date: unknown, zone: unknown) =>
  `(${dateOf(site, date)} AT TIME ZONE ${zoneOf(site, zone)})`;

const PARTS = {
  $year: 'year',
  $month: 'month',
  $dayOfMonth: 'day',
  $hour: 'hour',
  $minute: 'minute',
  $dayOfYear: 'doy',
  $isoWeek: 'week',
  $isoWeekYear: 'isoyear',
  $isoDayOfWeek: 'isodow',
};

const OTHER_PARTS: Record<string, (time: string, site: Site) => string> = {
  $second: (time) => `floor(date_part('second', ${time}))::int4`,
  $millisecond: (time) => `(floor(date_part('milliseconds', ${time}))::int4 % 1000)`,
  $dayOfWeek: (time) => `(date_part('dow', ${time})::int4 + 1)`,
  $week: (time, { writer }) => writer.call('week', time),
};

function timeOfPart(site: Site): string {
  const [operand] = site.list(1);
  const isNamed = isPlainObject(operand) && !Object.keys(operand)[0]?.startsWith('$');
  const { date, timezone } = isNamed
    ? site.named(['date'], ['timezone'], operand)
    : { date: operand, timezone: undefined };
  return local(site, date, timezone);
}

const CALENDAR = ['year', 'month', 'day'];
const ISO_CALENDAR = ['isoWeekYear', 'isoWeek', 'isoDayOfWeek'];
const CLOCK = ['hour', 'minute', 'second', 'millisecond'];

const asDate = (site: Site, sql: string): Value => site.writer.typed('date', sql);

export const DATES: Operators = {
  ...operatorsOf(PARTS, (site, part) => site.writer.typed('int', `date_part('${part}', ${timeOfPart(site)})::int4`)),
  ...operatorsOf(OTHER_PARTS, (site, part) => site.writer.typed('int', part(timeOfPart(site), site))),

  $dateToString(site) {
    const { date, format, timezone, onNull } = site.named(['date'], ['format', 'timezone', 'onNull']);
    if (format !== undefined && !isWritten(format)) return site.needs('a string for format, written in the pipeline');
    const { template, isComplete } = formatTemplate(
      site,
      format ?? `%Y-%m-%dT%H:%M:%S.%L${/^(UTC|[+-][0:]+)$/.test(String(timezone ?? 'UTC')) ? 'Z' : ''}`,
    );
    return withFallbacks(site, site.evaluate(date), { onNull }, (value) => {
      const [instant, zone, pattern] = [
        site.as('date', value),
        zoneOf(site, timezone),
        site.writer.literal(template).sql,
      ];
      const sql = isComplete
        ? `to_char(${instant} AT TIME ZONE ${zone}, ${pattern})`
        : site.writer.call('format_date', instant, zone, pattern);
      return site.writer.typed('string', sql);
    });
  },

  $dateFromString(site) {
    const named = site.named(['dateString'], ['format', 'timezone', 'onError', 'onNull']);
    const { dateString, format, timezone } = named;
    if (format !== undefined && !isWritten(format)) return site.needs('a string for format, written in the pipeline');
    const { pattern, letters } = format === undefined ? { pattern: null, letters: null } : parsePattern(site, format);
    const zone = timezone === undefined ? "''" : zoneOf(site, timezone);
    const patternSql = pattern === null ? 'NULL' : site.writer.literal(pattern).sql;
    return withFallbacks(site, site.evaluate(dateString), named, (value, raises) =>
      asDate(site, site.call('date_from_string', value, patternSql, quoteLiteral(letters), zone, raises)),
    );
  },

  $dateToParts(site) {
    const { date, timezone, iso8601 = false } = site.named(['date'], ['timezone', 'iso8601']);
    if (typeof iso8601 !== 'boolean') return site.needs('true or false for iso8601');
    const fields = new Map([...(iso8601 ? ISO_CALENDAR : CALENDAR), ...CLOCK].map((key) => [key, undefined]));
    return jsonOrNull(site.writer.call('date_parts', local(site, date, timezone), iso8601), { fields });
  },

  $dateFromParts(site) {
    const isIso = isPlainObject(site.operand) && 'isoWeekYear' in site.operand;
    const [year, ...rest] = [...(isIso ? ISO_CALENDAR : CALENDAR), ...CLOCK];
    const named = site.named([year!], [...rest, 'timezone']);
    const parts = [year!, ...rest].map((key) =>
      site.evaluate(named[key] === undefined ? Number(!CLOCK.includes(key)) : named[key]),
    );
    return asDate(site, site.call('date_from_parts', site.writer.array(parts), isIso, zoneOf(site, named.timezone)));
  },

  ...operatorsOf({ $dateAdd: 1, $dateSubtract: -1 }, (site, sign) => {
    const { startDate, unit, amount, timezone } = site.named(['startDate', 'unit', 'amount'], ['timezone']);
    const count = `${sign} * ${site.as('number', site.evaluate(amount))}`;
    return asDate(
      site,
      site.call('date_add', dateOf(site, startDate), text(site, unit, ''), count, zoneOf(site, timezone)),
    );
  }),

  $dateDiff(site) {
    const { startDate, endDate, unit, timezone, startOfWeek } = site.named(
      ['startDate', 'endDate', 'unit'],
      ['timezone', 'startOfWeek'],
    );
    const args = [
      dateOf(site, startDate),
      dateOf(site, endDate),
      text(site, unit, ''),
      zoneOf(site, timezone),
      text(site, startOfWeek, 'sun'),
    ];
    return site.writer.typed('number', site.call('date_diff', ...args));
  },

  $dateTrunc(site) {
    const {
      date,
      unit,
      binSize = 1,
      timezone,
      startOfWeek,
    } = site.named(['date', 'unit'], ['binSize', 'timezone', 'startOfWeek']);
    if (
      binSize === 1 &&
      timezone === undefined &&
      ['year', 'quarter', 'month', 'day', 'hour', 'minute', 'second'].includes(unit as string)
    )
      return asDate(site, `(date_trunc('${unit}', ${local(site, date, undefined)}) AT TIME ZONE 'UTC')`);
    const size = site.call('whole', site.evaluate(binSize), 1, false);
    return asDate(
      site,
      site.call(
        'date_trunc',
        dateOf(site, date),
        text(site, unit, ''),
        size,
        zoneOf(site, timezone),
        text(site, startOfWeek, 'sun'),
      ),
    );
  },
};
