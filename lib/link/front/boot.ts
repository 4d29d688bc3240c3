import { loadBundle } from "../../support/bundle";

void loadBundle<typeof import("./main")>(__dirname).main();
