// Money reads as a plain decimal string, whatever symbols and separators the server's locale has.
import { type Codec, type CodecContext, defineCodec, itemsAs } from './codec';
import { checkDigits, numberText } from './numbers';
import { ValueError } from './value-error';

const IN_DOLLARS = /^-?\$?-?(\d{1,3}(,\d{3})+|\d+)(\.\d+)?$/;
const PLAIN = /^([+-]?)(\d*)(?:\.(\d*))?$/;
const MAX_UNITS = 2n ** 63n;

export function moneyCodec(context: CodecContext): Codec {
  const { prefix, currency } = context;
  const { point, decimals } = currency ?? { point: '.', decimals: 2 };
  // Until the locale is known, the symbol makes one that would misread the point refuse the amount.
  const symbol = currency ? '' : '$';
  return defineCodec(context, {
    kind: 'other',
    cast: 'money',
    encode(value) {
      const text = numberText(typeof value === 'string' && IN_DOLLARS.test(value) ? value.replace(/[$,]/g, '') : value);
      const [, sign, whole, fraction = ''] = PLAIN.exec(checkDigits(text, 19, decimals)) ?? [];
      if (whole === undefined) throw new ValueError("must be a plain amount, as '12.50'");
      const kept = fraction.padEnd(decimals, '0').slice(0, decimals);
      if (whole.length > 14 && BigInt(whole + kept) >= MAX_UNITS + (sign === '-' ? 1n : 0n))
        throw new ValueError('is out of range for money');
      return `${sign === '-' ? '-' : ''}${symbol}${whole || '0'}${kept && point}${kept}`;
    },
    select: (column) => `${column}::numeric`,
    selectList: (column) => `${column}::numeric[]`,
    toJson: (column) => `${prefix}pgx_money_json(${column})`,
    listToJson: itemsAs(context, 'money'),
    fromJson: (json) => `${prefix}pgx_json_number(${json}, scale(0::money::numeric))::money`,
  });
}
