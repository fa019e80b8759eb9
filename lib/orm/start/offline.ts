import { importIfInstalled } from '../../support/modules.js';
import { core, isVersion6, type MikroORM } from '../base/core.js';

/** Discovers entities with a driver that connects to nothing, so that no driver package is needed. */
export async function discoverWithoutDatabase(
  entities: readonly unknown[],
  metadataProvider: unknown,
): Promise<MikroORM> {
  // These base classes are abstract only in their types, and discovery calls none of their missing methods.
  const Platform = core.Platform as unknown as new () => object;
  const Connection = core.Connection as unknown as new (config: unknown) => object;
  const getDefaultClientUrl = (): string => 'offline://localhost';
  const Driver = core.DatabaseDriver as unknown as new (config: unknown, dependencies: string[]) => object;

  class OfflinePlatform extends Platform {
    getDefaultClientUrl = getDefaultClientUrl;
    usesPivotTable = (): boolean => true;
  }
  class OfflineDriver extends Driver {
    readonly platform = new OfflinePlatform();
    readonly connection: object;

    constructor(config: unknown) {
      super(config, []);
      // Version 6 asks the connection for its URL, and version 7 the platform.
      this.connection = Object.assign(new Connection(config), { getDefaultClientUrl });
    }
  }

  const provider = metadataProvider ?? (await reflectionProvider());
  return core.MikroORM.init({
    driver: OfflineDriver,
    dbName: 'offline',
    entities,
    connect: false,
    preferEnvVars: false,
    metadataCache: { enabled: false },
    ...(provider ? { metadataProvider: provider } : {}),
  } as never);
}

/** Version 6 reads `design:type` by default; version 7 moved that into another package. */
async function reflectionProvider(): Promise<unknown> {
  if (isVersion6() || !('getMetadata' in Reflect)) return undefined;
  return (await importIfInstalled<{ ReflectMetadataProvider: unknown }>('@mikro-orm/decorators/legacy'))
    ?.ReflectMetadataProvider;
}
