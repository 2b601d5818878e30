// What the entry exports: functions, interfaces that are composite types, and what Regres's decorators describe.
import { basename } from 'node:path';
import type TS from 'typescript';
import { checkName } from '../../schema/names';
import type { FunctionSettings } from '../options';
import { qualified } from '../sql-text';
import type { TypedSource } from './program';
import { regresColumns, regresFunctions, regresTypes } from './regres';
import type { Evaluated } from './regres-source';
import { type Reading, readSignature, type Signature } from './signature';
import { type Column, type Composite, TypeMapper } from './sql-types';
import { namesIn, type Tag, tagsOf } from './tags';

interface Export {
  name: string;
  symbol: TS.Symbol;
  node: TS.Node;
  tags: Tag[];
}

function exportsOf(source: TypedSource): Export[] {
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

function checkNames(source: TypedSource, node: TS.Node, names: readonly string[]): void {
  const fail = (message: string) => source.fail(node, message);
  for (const name of names) checkName(name, `the name ${name}`, { problem: fail, warn: fail });
}

function columnsOf({ source: { checker }, types }: Reading, { symbol, node }: Export): Column[] {
  return checker
    .getDeclaredTypeOfSymbol(symbol)
    .getProperties()
    .map((property) => {
      const written = (property.valueDeclaration as TS.PropertySignature | undefined)?.type;
      return { name: property.name, type: types.of(checker.getTypeOfSymbolAtLocation(property, node), written) };
    });
}

/** Checks the types, and gives each after those that it is made of. */
function ordered(source: TypedSource, composites: ReadonlyMap<Composite, TS.Node>): Composite[] {
  const done = new Set<Composite>();
  const visit = (composite: Composite, within: Composite[], node: TS.Node) => {
    if (within.includes(composite))
      source.fail(node, `${composite.name} contains itself, which a composite type cannot`);
    for (const { type } of composite.columns)
      if (typeof type.base !== 'string') visit(type.base, [...within, composite], node);
    done.add(composite);
  };
  for (const [composite, node] of composites) {
    if (composite.columns.length === 0) source.fail(node, `${composite.name} has no fields`);
    checkNames(source, node, [composite.schema, composite.name, ...composite.columns.map(({ name }) => name)]);
    visit(composite, [], node);
  }
  return [...done];
}

/** A function, and the place that its errors name. */
interface Located {
  signature: Signature;
  node: TS.Node;
}

function functionOf(reading: Reading, namespace: string, { name, symbol, node, tags }: Export): Located[] {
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
  const names = { exportName: name, schema: namespace, name: settings.prefix + own };
  return [{ signature: readSignature(reading, names, calls[0]!, tags, node), node }];
}

function checkFunctions(source: TypedSource, functions: readonly Located[]): void {
  const taken = new Set<string>();
  for (const { signature, node } of functions) {
    const { schema, name, grants, parameters, result } = signature;
    if (name.startsWith('pgx_js_')) source.fail(node, 'names that start with pgx_js_ are kept for pgx');
    const columns = [...parameters, ...(result.table ?? [])];
    checkNames(source, node, [schema, name, ...grants, ...columns.map((each) => each.name)]);
    if (taken.has(qualified(schema, name))) source.fail(node, `two functions would be named ${name}; rename one`);
    taken.add(qualified(schema, name));
  }
}

/** For a file that exports no function. Where it exports some inside an object or a class, they were surely meant. */
function nothingToDeploy(source: TypedSource, exports: readonly Export[]): string {
  const { ts, checker, file } = source;
  const start = `${basename(file.fileName)} exports no function, so none is deployed`;
  const isMethod = (symbol: TS.Symbol) =>
    symbol.declarations?.some((each) => source.ownFiles.includes(each.getSourceFile())) &&
    checker.getTypeOfSymbolAtLocation(symbol, file).getCallSignatures().length > 0;
  for (const { name, symbol, node } of exports.filter((each) => each.symbol.flags & ts.SymbolFlags.Value)) {
    const type = checker.getTypeOfSymbolAtLocation(symbol, node);
    const method = (type.getConstructSignatures()[0]?.getReturnType() ?? type).getProperties().find(isMethod);
    if (method)
      source.fail(node, `${start}. Export ${name}.${method.name} as a function of its own, or mark it with @PGShape`);
  }
  return `${start}; write export function name() {…}, or module.exports = { name }`;
}

export interface Exports {
  functions: Signature[];
  composites: Composite[];
  warnings: string[];
}

export function readExports(
  source: TypedSource,
  evaluated: Evaluated,
  settings: FunctionSettings,
  namespace: string,
): Exports {
  const { ts, checker } = source;
  const exports = exportsOf(source);
  const isComposite = ({ tags, symbol }: Export) =>
    tags.some(({ name }) => name === 'type') && !(symbol.flags & ts.SymbolFlags.Function);
  const interfaces = exports.filter(isComposite).map((each) => {
    const tag = each.tags.find(({ name }) => name === 'schema_name');
    const composite: Composite = { schema: (tag && namesIn(tag)[0]) ?? namespace, name: each.name, columns: [] };
    return { ...each, composite };
  });
  const classes = regresTypes(evaluated, namespace);
  const named = new Map<object, Composite>([
    ...interfaces.map((each) => [each.symbol, each.composite] as const),
    ...classes,
  ]);
  const reading = { source, settings, types: new TypeMapper(source, settings, named) };
  const places = new Map<Composite, TS.Node>();
  for (const each of interfaces)
    places.set(Object.assign(each.composite, { columns: columnsOf(reading, each) }), each.node);
  for (const [each, composite] of classes)
    places.set(Object.assign(composite, { columns: regresColumns(reading, evaluated, each) }), each.node);
  const composites = ordered(source, places);

  const methods = regresFunctions(reading, evaluated, namespace);
  const others = exports.filter(
    (each) => !isComposite(each) && !methods.functions.some(({ signature }) => signature.exportName === each.name),
  );
  const functions = [...others.flatMap((each) => functionOf(reading, namespace, each)), ...methods.functions];
  checkFunctions(source, functions);
  const isUntyped = ({ symbol, node }: Export) =>
    !(symbol.flags & ts.SymbolFlags.Type) && checker.getTypeOfSymbolAtLocation(symbol, node).flags & ts.TypeFlags.Any;
  const warnings = [
    ...others
      .filter(isUntyped)
      .map(({ name }) => `The export ${name} has no known type, and is not deployed; wrap it in a function`),
    ...methods.warnings,
  ];
  if (functions.length === 0 && composites.length === 0) warnings.push(nothingToDeploy(source, others));
  return { functions: functions.map(({ signature }) => signature), composites, warnings };
}
