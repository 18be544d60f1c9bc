// Builds a small filter and asks it, with the stock gRPC client and the .proto files alone.
// Usage: node blocklist.js [HOST:PORT]

const path = require('node:path');
const { promisify } = require('node:util');
const grpc = require('@grpc/grpc-js');
const protoLoader = require('@grpc/proto-loader');

const { AdminService, QueryService } = grpc.loadPackageDefinition(
  protoLoader.loadSync(['plbf/v1/admin_service.proto', 'plbf/v1/query_service.proto'], {
    includeDirs: [path.join(__dirname, '../../proto')],
  }),
).plbf.v1;

const server = process.argv[2] ?? '127.0.0.1:50051';
const connect = (Service) =>
  new Service(server, grpc.credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
const admin = connect(AdminService);
const queries = connect(QueryService);

// Keys are bytes. A string in their place would be read as Base64.
const batchOf = (keys) => ({ keys: keys.map((key) => Buffer.from(key)) });

async function build(filter, keys) {
  const { id } = await new Promise((resolve, reject) => {
    const upload = admin.buildFilter((error, queued) => (error ? reject(error) : resolve(queued)));
    upload.write({ header: { filter, options: { plan: { fpr: 1e-6 } } } });
    upload.write({ keys: batchOf(keys) });
    upload.end({ commit: { keyCount: keys.length } });
  });
  for await (const { error } of admin.watchBuild({ id })) {
    if (error) throw new Error(error.message);
  }
}

async function main() {
  const filter = 'node-example';
  await build(filter, ['bad.example', 'worse.example']);
  await promisify(queries.addKeys).call(queries, { filter, batch: batchOf(['new.example']) });

  const keys = ['bad.example', 'new.example', 'good.example'];
  const { maybe } = await promisify(queries.query).call(queries, { filter, batch: batchOf(keys) });
  keys.forEach((key, i) => console.log(`${key}: ${maybe[i] ? 'maybe' : 'no'}`));
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
