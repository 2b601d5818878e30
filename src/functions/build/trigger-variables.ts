// What each parameter of a trigger function is given.
import type TS from 'typescript';
import { ALL_VARIABLES, TRIGGER_VARIABLES } from '../wire/plan';
import type { TypedSource } from './program';

const isVariable = (name: string) => TRIGGER_VARIABLES.includes(name);

/** The properties that the function reads from a parameter, by destructuring it or by name. */
function propertiesRead({ ts, checker }: TypedSource, parameter: TS.ParameterDeclaration): string[] {
  const keysIn = (pattern: TS.BindingName) =>
    ts.isObjectBindingPattern(pattern)
      ? pattern.elements.flatMap((each) =>
          each.dotDotDotToken ? [] : (each.propertyName ?? each.name).getText().replace(/['"]/g, ''),
        )
      : [];
  const read = keysIn(parameter.name);
  const symbol = ts.isIdentifier(parameter.name) && checker.getSymbolAtLocation(parameter.name);
  const isIt = (node?: TS.Node) => node && ts.isIdentifier(node) && checker.getSymbolAtLocation(node) === symbol;
  function visit(node: TS.Node): void {
    if (ts.isPropertyAccessExpression(node) && isIt(node.expression)) read.push(node.name.text);
    if (ts.isElementAccessExpression(node) && isIt(node.expression) && ts.isStringLiteralLike(node.argumentExpression))
      read.push(node.argumentExpression.text);
    if (ts.isVariableDeclaration(node) && isIt(node.initializer)) read.push(...keysIn(node.name));
    ts.forEachChild(node, visit);
  }
  if (symbol) visit(parameter.parent);
  return read;
}

/** A parameter gets the variable of its name; else all of them, if it is used as `{NEW, TG_OP}` is; else that of its position. */
export function triggerVariables(source: TypedSource, call: TS.Signature, byPosition: readonly string[]): string[] {
  return call.getParameters().map((symbol, i) => {
    if (isVariable(symbol.name)) return symbol.name;
    const node = symbol.valueDeclaration as TS.ParameterDeclaration | undefined;
    if (!node) return byPosition[i] ?? '';
    const read = propertiesRead(source, node);
    const typed = source.checker.getNonNullableType(source.checker.getTypeOfSymbolAtLocation(symbol, node));
    const variable = [...read, ...typed.getProperties().map(({ name }) => name)].find(isVariable);
    if (variable === undefined) return byPosition[i] ?? '';
    const other = read.find((name) => !isVariable(name));
    if (other !== undefined)
      source.fail(
        node,
        `${variable} is a variable of the trigger, and ${other} is not; to be given the document, name the parameter NEW`,
      );
    return ALL_VARIABLES;
  });
}
