// Sweeps the tariff rate on a SAM, using nothing but the .proto file: node tariffs.js HOST:PORT SAM.csv
import { createReadStream } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const [address, file] = process.argv.slice(2);
const protos = fileURLToPath(new URL("../../protos", import.meta.url));
const definition = loadSync("solver_service/v1/solver_service.proto", { includeDirs: [protos], enums: String });
const { SolverService } = grpc.loadPackageDefinition(definition).solver_service.v1;
const client = new SolverService(address, grpc.credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
const call = (method, request) => promisify(client[method]).call(client, request);

const { dataId } = await new Promise((resolve, reject) => {
  const upload = client.uploadData((error, response) => (error ? reject(error) : resolve(response)));
  createReadStream(file)
    .on("data", (chunk) => upload.write({ chunk }))
    .on("end", () => upload.end())
    .on("error", reject);
});

const study = {
  formulation: "cge",
  data: { sam: { fileName: basename(file), dataId } },
  scenarios: [{ name: "tariffs", sweeps: [{ target: "tariff_rate", operation: "OPERATION_SCALE", values: [0, 0.5] }] }],
  tables: { labels: ["macro"] },
};
const { job } = await call("submitJob", { study });

// A table this small arrives in one part. Text columns hold each label once, and a code for each row.
for await (const { part } of client.streamResults({ jobId: job.id, wait: true, studyOrder: true })) {
  if (part.termination !== "TERMINATION_SOLVED") throw new Error(`${part.name}: ${part.message}`);
  const columns = Object.fromEntries(part.tables[0].columns.map((column) => [column.name, column]));
  const row = columns.variable.text.codes.indexOf(columns.variable.text.labels.indexOf("real_gdp"));
  console.log(JSON.stringify({ scenario: part.name, real_gdp: columns.value.numbers.values[row] }));
}
await call("deleteJob", { jobId: job.id });
client.close();
