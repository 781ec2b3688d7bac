// Drives `doc-dbg --dap` with VS Code's test client, and checks every message that it sends against
// the protocol's schema, as `@vscode/debugprotocol` publishes it. Unknown fields are errors.
//
// Usage: npm test -- DOC-DBG shapes.c

import assert from "node:assert/strict";
import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { DebugClient } from "@vscode/debugadapter-testsupport";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { Ajv } from "ajv";
import { createGenerator } from "ts-json-schema-generator";

type Message = DebugProtocol.Event | DebugProtocol.Response;

const [executable, program] = process.argv.slice(2);
const source = { path: program };
const thread = { threadId: 1 };

class RecordingClient extends DebugClient {
  static readonly messages: Message[] = [];
  private readonly adapter: ChildProcess;
  private readonly chunks: Buffer[] = [];

  constructor() {
    super(executable, "--dap", "doc");
    this.defaultTimeout = 60_000;
    const adapter = spawn(executable, ["--dap"], { stdio: ["pipe", "pipe", "inherit"] });
    adapter.stdout.on("data", (chunk: Buffer): number => this.chunks.push(chunk));
    this.connect(adapter.stdout, adapter.stdin);
    this.adapter = adapter;
  }

  async run(command: string, reason: string, line?: number): Promise<void> {
    await Promise.all([this.assertStoppedLocation(reason, { line }), this.send(command, thread)]);
  }

  async close(): Promise<void> {
    await Promise.all([once(this.adapter, "close"), this.disconnectRequest()]);
    const bodies = Buffer.concat(this.chunks).toString().split(/Content-Length: \d+\r\n\r\n/);
    RecordingClient.messages.push(...bodies.slice(1).map((body): Message => JSON.parse(body)));
  }
}

async function inspect(client: RecordingClient): Promise<void> {
  await client.threadsRequest();
  const frame = (await client.stackTraceRequest(thread)).body.stackFrames[0];
  const { scopes } = (await client.scopesRequest({ frameId: frame.id })).body;
  const references = scopes.map((scope): number => scope.variablesReference);
  const values = new Map<string | undefined, string>();
  for (const variablesReference of references) {
    for (const variable of (await client.variablesRequest({ variablesReference })).body.variables) {
      values.set(variable.evaluateName, variable.value);
      if (variable.variablesReference > 0) references.push(variable.variablesReference);
    }
  }
  assert.equal(values.get("shape->sides[2]"), "30");
  assert.equal((await client.evaluateRequest({ expression: "scale * 21" })).body.result, "42");
  await assert.rejects(client.evaluateRequest({ expression: "scael" }), /did you mean `scale`/);
  await client.completionsRequest({ text: "sca", column: 4 });
  await client.send("breakpointLocations", { source, line: 1, endLine: 30 });
  const memoryReference = frame.instructionPointerReference ?? "";
  await client.disassembleRequest({ memoryReference, instructionOffset: -5000, instructionCount: 5050 });
  await client.send("setInstructionBreakpoints", { breakpoints: [{ instructionReference: memoryReference }] });
  await client.send("setInstructionBreakpoints", { breakpoints: [] });
}

async function stepThrough(): Promise<void> {
  const client = new RecordingClient();
  await client.hitBreakpoint({ program }, { ...source, line: 11, verified: true });
  await inspect(client);
  await client.run("next", "step", 12);
  await client.run("stepBack", "breakpoint", 11);
  await client.setBreakpointsRequest({ source, breakpoints: [{ line: 13, logMessage: "i={i}" }, { line: 900 }] });
  assert.equal((await client.dataBreakpointInfoRequest({ name: "nothing" })).body.dataId, null);
  const { dataId } = (await client.dataBreakpointInfoRequest({ name: "box.corner.x" })).body;
  await client.setDataBreakpointsRequest({ breakpoints: [{ dataId: dataId ?? "" }] });
  await Promise.all([client.assertOutput("stdout", "i=0\ni=1\ni=2\n"), client.run("continue", "data breakpoint", 15)]);
  await client.run("stepOut", "step", 20);
  await client.run("stepIn", "step", 21);
  await client.run("reverseContinue", "data breakpoint", 14);
  await client.setDataBreakpointsRequest({ breakpoints: [] });
  await Promise.all([client.waitForEvent("terminated"), client.evaluateRequest({ expression: ">c", context: "repl" })]);
  await client.close();
}

async function changeAndPause(): Promise<void> {
  const client = new RecordingClient();
  await client.hitBreakpoint({ program, flags: ["-O0"], args: ["spin"] }, { ...source, line: 20 });
  const { variablesReference } = (await client.scopesRequest({ frameId: 1 })).body.scopes[0];
  await client.setVariableRequest({ variablesReference, name: "factor", value: "5" });
  await client.setExceptionBreakpointsRequest({ filters: [] });
  await client.setFunctionBreakpointsRequest({ breakpoints: [{ name: "perimeter", condition: "scale == 5" }] });
  await client.run("continue", "function breakpoint", 10);
  await client.continueRequest(thread);
  await client.run("pause", "pause");
  await Promise.all([client.waitForEvent("terminated"), client.terminateRequest()]);
  await client.close();
}

function typeOf(message: Message): string {
  const capital = (name: string): string => name[0].toUpperCase() + name.slice(1);
  if ("event" in message) return `DebugProtocol.${capital(message.event)}Event`;
  return `DebugProtocol.${message.success ? capital(message.command) : "Error"}Response`;
}

function checkSchema(messages: Message[]): void {
  const path = createRequire(import.meta.url).resolve("@vscode/debugprotocol/lib/debugProtocol.d.ts");
  const generator = createGenerator({ path, skipTypeCheck: true, jsDoc: "none" });
  const ajv = new Ajv({ allowUnionTypes: true });
  const types = new Set(messages.map(typeOf));
  for (const type of types) ajv.addSchema(generator.createSchema(type), type);
  for (const message of messages) {
    assert.ok(ajv.validate(typeOf(message), message), `${ajv.errorsText()} in ${JSON.stringify(message)}`);
    assert.ok(!ajv.validate(typeOf(message), { ...message, unknown: 1 }), "the schema lets anything pass");
  }
  console.log(`${messages.length} messages of ${types.size} types fit the schema`);
}

await stepThrough();
await changeAndPause();
checkSchema(RecordingClient.messages);
