// The translator's templates: the fast loop's source for each instruction, parsed.

import ts from 'typescript';
import type { Source } from '../../src/cpu/emitter.js';
import { alwaysNeedsBus, HANDLERS, NEEDS_BUS } from '../../src/cpu/instruction-word.js';
import { Exit } from '../../src/cpu/sites.js';
import type {
  Expression,
  Operator,
  Statement,
  TemplateBody,
  Templates,
  Width,
} from '../../src/cpu/translator/template.js';
import { LOAD_STATE, mayNameRegister, STORE_STATE } from './fast-emitter.js';
import { TemplateEmitter } from './template-emitter.js';

const OPERATORS: readonly Operator[] = [
  '+',
  '-',
  '*',
  '/',
  '%',
  '&',
  '|',
  '^',
  '<<',
  '>>',
  '===',
  '!==',
  '<',
  '>',
  '>=',
];
/** It serves the fast loop's own dispatch. */
const LEFT_OUT = 'hasJumped';

function unknown(node: ts.Node): never {
  throw new Error(`the translator has no rule for: ${node.getText()}`);
}

const widthOf = (call: ts.CallExpression): Width => (call.typeArguments?.[0].getText() === 'u8' ? 1 : 4);

function expressionOf(node: ts.Expression): Expression {
  if (ts.isNumericLiteral(node)) return Number(node.text);
  if (ts.isIdentifier(node)) return node.text;
  if (ts.isParenthesizedExpression(node) || ts.isTypeAssertionExpression(node)) return expressionOf(node.expression);
  if (ts.isConditionalExpression(node)) {
    return ['?', expressionOf(node.condition), expressionOf(node.whenTrue), expressionOf(node.whenFalse)];
  }
  if (ts.isPrefixUnaryExpression(node)) {
    if (node.operator === ts.SyntaxKind.MinusToken) return ['-', 0, expressionOf(node.operand)];
    if (node.operator === ts.SyntaxKind.TildeToken) return ['^', expressionOf(node.operand), -1];
  }
  if (ts.isBinaryExpression(node)) {
    const [operator, left, right] = [node.operatorToken.getText(), expressionOf(node.left), expressionOf(node.right)];
    if (operator === '||') return ['|', left, right];
    return [OPERATORS.find((each) => each === operator) ?? unknown(node), left, right];
  }
  if (ts.isCallExpression(node)) {
    const [name, [first, second]] = [node.expression.getText(), node.arguments.map(expressionOf)];
    if (name === 'popcnt') return [name, first];
    if (name === 'accessBus') return [name, first, second];
    if (name === 'load' && typeof second === 'number') return ['load', widthOf(node), first, second];
  }
  return unknown(node);
}

function actionOf(node: ts.Expression): Statement[] {
  if (ts.isCallExpression(node)) {
    const [name, [address, value, base, ...reach]] = [node.expression.getText(), node.arguments.map(expressionOf)];
    if (name === 'increment') return [['increment', address]];
    if (name === 'store' && typeof base === 'number') return [['store', widthOf(node), address, base, value, reach]];
  }
  if (ts.isBinaryExpression(node)) {
    const [name, operator, value] = [node.left.getText(), node.operatorToken.getText(), expressionOf(node.right)];
    if (name === LEFT_OUT) return [];
    if (operator === '=') return [['set', name, value]];
    if (operator === '+=' || operator === '-=') return [['set', name, [operator === '+=' ? '+' : '-', name, value]]];
  }
  return unknown(node);
}

function statementsOf(node: ts.Statement): Statement[] {
  if (ts.isBlock(node)) return node.statements.flatMap(statementsOf);
  if (ts.isBreakStatement(node)) return [['leave', Exit.stuck]];
  if (ts.isContinueStatement(node)) return [['leave', Exit.handedOver]];
  if (ts.isExpressionStatement(node)) return actionOf(node.expression);
  if (ts.isIfStatement(node)) {
    const otherwise = bodyOf(node.elseStatement ? [node.elseStatement] : []);
    return [['if', expressionOf(node.expression), bodyOf([node.thenStatement]), otherwise]];
  }
  if (!ts.isVariableStatement(node)) return unknown(node);
  return node.declarationList.declarations.map(({ name, initializer }) => [
    'let',
    name.getText(),
    expressionOf(initializer ?? unknown(node)),
  ]);
}

function assignedBy(statement: Statement): readonly string[] {
  if (statement[0] === 'if') return [...statement[2].assigned, ...statement[3].assigned];
  return statement[0] === 'set' ? [statement[1]] : [];
}

function mayStoreByte(statement: Statement): boolean {
  if (statement[0] === 'if') return statement[2].stores || statement[3].stores;
  return statement[0] === 'store' && statement[1] === 1;
}

function bodyOf(nodes: readonly ts.Statement[]): TemplateBody {
  const statements = nodes.flatMap(statementsOf);
  // A conditional jump ends its translation, so nothing may follow it.
  if (statements.slice(0, -1).some((each) => each[0] === 'if' && assignedBy(each).includes('pc'))) unknown(nodes[0]);
  const last = statements.at(-1);
  const departs = last?.[0] === 'leave' || (last?.[0] === 'set' && last[1] === 'pc');
  return {
    statements,
    assigned: [...new Set(statements.flatMap(assignedBy))],
    stores: statements.some(mayStoreByte),
    departs,
  };
}

const parse = (source: Source): TemplateBody =>
  bodyOf(ts.createSourceFile('t.ts', source, ts.ScriptTarget.ES2023, true).statements);

export function makeTemplates(): Templates {
  const instructions: Record<number, TemplateBody> = {};
  for (const handler of HANDLERS) {
    if (!alwaysNeedsBus(handler.form)) instructions[handler.id] = parse(new TemplateEmitter().emit(handler));
    if (mayNameRegister(handler)) instructions[handler.id | NEEDS_BUS] = parse(new TemplateEmitter(true).emit(handler));
  }
  return { instructions, load: parse(LOAD_STATE), store: parse(STORE_STATE) };
}
