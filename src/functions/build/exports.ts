// What the entry exports: functions, and interfaces that are composite types.
import type TS from 'typescript';
import { checkName } from '../../schema/names';
import type { Settings } from '../options';
import { openSource, type Source } from './program';
import { type Reading, readSignature, type Signature } from './signature';
import { type Composite, TypeMapper } from './sql-types';
import { namesIn, type Tag, tagsOf } from './tags';

interface Export {
  name: string;
  symbol: TS.Symbol;
  node: TS.Node;
  tags: Tag[];
}

function exportsOf(source: Source): Export[] {
  const { ts, checker, file } = source;
  // The checker gives no symbol for a CommonJS file, though the file has one.
  const module = checker.getSymbolAtLocation(file) ?? (file as { symbol?: TS.Symbol }).symbol;
  if (!module) return [];
  const assigned = module.exports?.get(ts.InternalSymbolName.ExportEquals);
  const symbols = assigned
    ? checker.getTypeOfSymbolAtLocation(assigned, file).getProperties()
    : checker.getExportsOfModule(module);
  return symbols.map((exported) => {
    const own = exported.declarations?.[0];
    const symbol =
      (exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : undefined) ??
      (own && ts.isShorthandPropertyAssignment(own) ? checker.getShorthandAssignmentValueSymbol(own) : undefined) ??
      exported;
    const declarations = [...(symbol.declarations ?? []), ...(exported.declarations ?? [])];
    return { name: exported.name, symbol, node: declarations[0] ?? file, tags: tagsOf(source, declarations) };
  });
}

function checkNames(source: Source, node: TS.Node, names: readonly string[]): void {
  const fail = (message: string) => source.fail(node, message);
  for (const name of names) checkName(name, `the name ${name}`, { problem: fail, warn: fail });
}

function fillComposite({ source, types }: Reading, { symbol, node }: Export, composite: Composite): void {
  const { checker } = source;
  for (const property of checker.getDeclaredTypeOfSymbol(symbol).getProperties()) {
    const written = (property.valueDeclaration as TS.PropertySignature | undefined)?.type;
    composite.columns.push({
      name: property.name,
      type: types.of(checker.getTypeOfSymbolAtLocation(property, node), written),
    });
  }
  if (composite.columns.length === 0) source.fail(node, `${composite.name} has no fields`);
  checkNames(source, node, [composite.schema, composite.name, ...composite.columns.map(({ name }) => name)]);
}

/** Each type after those that it is made of. */
function ordered(source: Source, composites: ReadonlyMap<TS.Symbol, Composite>): Composite[] {
  const done = new Set<Composite>();
  const visit = (composite: Composite, within: Composite[], node: TS.Node) => {
    if (within.includes(composite))
      source.fail(node, `${composite.name} contains itself, which a composite type cannot`);
    for (const { type } of composite.columns)
      if (typeof type.base !== 'string') visit(type.base, [...within, composite], node);
    done.add(composite);
  };
  for (const [symbol, composite] of composites) visit(composite, [], symbol.declarations![0]!);
  return [...done];
}

function functionOf(reading: Reading, namespace: string, { name, symbol, node, tags }: Export): Signature[] {
  const { source, settings } = reading;
  const { ts, checker } = source;
  const type = symbol.flags & ts.SymbolFlags.Value ? checker.getTypeOfSymbolAtLocation(symbol, node) : undefined;
  const calls = type?.getCallSignatures() ?? [];
  if (calls.length === 0) {
    tags[0]?.fail(`is on ${name}, which TypeScript does not see to be a function`);
    return [];
  }
  if (calls.length > 1) source.fail(node, `${name} has overloads; export a function with one signature`);
  if (calls[0]!.getReturnType().symbol?.name === 'Promise')
    source.fail(node, `${name} returns a promise, as an async function does, and PostgreSQL cannot wait for one`);
  const own = name === 'default' ? ts.getNameOfDeclaration(node as TS.Declaration)?.getText() : name;
  if (own === undefined) source.fail(node, 'the default export has no name; give it one');
  const signature = readSignature(
    reading,
    { exportName: name, schema: namespace, name: settings.prefix + own },
    calls[0]!,
    tags,
  );
  if (signature.name.startsWith('pgx_js_')) source.fail(node, 'names that start with pgx_js_ are kept for pgx');
  const columns = [...signature.parameters, ...(signature.result.table ?? [])];
  checkNames(source, node, [
    signature.schema,
    signature.name,
    ...signature.grants,
    ...columns.map((each) => each.name),
  ]);
  return [signature];
}

export interface Exports {
  functions: Signature[];
  composites: Composite[];
  warnings: string[];
}

export function readExports(settings: Settings, namespace: string): Exports {
  const source = openSource(settings.entry);
  const exports = exportsOf(source);
  const isComposite = ({ tags, symbol }: Export) =>
    tags.some(({ name }) => name === 'type') && !(symbol.flags & source.ts.SymbolFlags.Function);
  const composites = new Map<TS.Symbol, Composite>();
  for (const { name, symbol, tags } of exports.filter(isComposite)) {
    const tag = tags.find((each) => each.name === 'schema_name');
    composites.set(symbol, { schema: (tag && namesIn(tag)[0]) ?? namespace, name, columns: [] });
  }
  const reading = { source, settings, types: new TypeMapper(source, settings, composites) };
  for (const each of exports.filter(isComposite)) fillComposite(reading, each, composites.get(each.symbol)!);
  const isUntyped = ({ symbol, node }: Export) =>
    !(symbol.flags & source.ts.SymbolFlags.Type) &&
    source.checker.getTypeOfSymbolAtLocation(symbol, node).flags & source.ts.TypeFlags.Any;
  return {
    warnings: exports
      .filter(isUntyped)
      .map(({ name }) => `The export ${name} has no known type, and is not deployed; wrap it in a function`),
    composites: ordered(source, composites),
    functions: exports.filter((each) => !isComposite(each)).flatMap((each) => functionOf(reading, namespace, each)),
  };
}
