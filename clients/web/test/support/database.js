// The console's IndexedDB as JSON, and back. The JSON holds the values and not a browser's files,
// so that it opens in any later browser and at any origin.

/**
 * Runs in the page. A kept key cannot be exported, so `pkcs8` stands in for its bytes, once both
 * have made the same signature.
 */
export async function exportDatabases(pkcs8) {
  const result = (request) =>
    new Promise((resolve, reject) => {
      request.onsuccess = () => resolve(request.result);
      request.onerror = () => reject(request.error);
    });
  const base64 = (bytes) => btoa(String.fromCharCode(...new Uint8Array(bytes)));
  const sign = async (key) => base64(await crypto.subtle.sign("Ed25519", key, Uint8Array.of(1)));

  const encode = async (value) => {
    if (value instanceof CryptoKey) {
      const { algorithm, extractable, usages } = value;
      const bytes = Uint8Array.from(atob(pkcs8), (c) => c.charCodeAt(0));
      const twin = await crypto.subtle.importKey("pkcs8", bytes, algorithm, false, usages);
      if ((await sign(twin)) !== (await sign(value))) throw new Error("another key is kept");
      return { "@CryptoKey": { algorithm, extractable, usages, pkcs8 } };
    }
    if (value instanceof Uint8Array) return { "@Uint8Array": base64(value) };
    if (Array.isArray(value)) return Promise.all(value.map(encode));
    if (["string", "number", "boolean"].includes(typeof value)) return value;
    if (value?.constructor !== Object) throw new Error(`JSON cannot hold ${String(value)}`);
    const fields = Object.entries(value).map(async ([name, one]) => [name, await encode(one)]);
    return Object.fromEntries(await Promise.all(fields));
  };

  const databases = [];
  for (const { name, version } of await indexedDB.databases()) {
    const database = await result(indexedDB.open(name));
    const stores = [];
    for (const table of database.objectStoreNames) {
      const store = database.transaction(table).objectStore(table);
      const { keyPath, autoIncrement } = store;
      const [keys, values] = await Promise.all([store.getAllKeys(), store.getAll()].map(result));
      stores.push({ name: table, keyPath, autoIncrement, keys, values: await encode(values) });
    }
    database.close();
    databases.push({ name, version, stores });
  }
  return databases;
}

/** Runs in the page, before the console has opened its database. */
export async function importDatabases(databases) {
  const bytes = (text) => Uint8Array.from(atob(text), (c) => c.charCodeAt(0));
  const decode = async (value) => {
    if (Array.isArray(value)) return Promise.all(value.map(decode));
    if (typeof value !== "object") return value;
    if ("@Uint8Array" in value) return bytes(value["@Uint8Array"]);
    if ("@CryptoKey" in value) {
      const { pkcs8, algorithm, extractable, usages } = value["@CryptoKey"];
      return crypto.subtle.importKey("pkcs8", bytes(pkcs8), algorithm, extractable, usages);
    }
    const fields = Object.entries(value).map(async ([name, one]) => [name, await decode(one)]);
    return Object.fromEntries(await Promise.all(fields));
  };

  for (const { name, version, stores } of databases) {
    const contents = await Promise.all(stores.map(({ values }) => decode(values)));
    await new Promise((resolve, reject) => {
      const request = indexedDB.open(name, version);
      request.onupgradeneeded = () => {
        for (const [at, { name, keyPath, autoIncrement, keys }] of stores.entries()) {
          const store = request.result.createObjectStore(name, { keyPath, autoIncrement });
          contents[at].forEach((value, row) => store.put(value, keyPath ? undefined : keys[row]));
        }
      };
      request.onsuccess = () => resolve(request.result.close());
      request.onerror = () => reject(request.error);
    });
  }
}
