// Preloaded into Python, this counts how often any code releases the GIL.
#define _GNU_SOURCE
#include <dlfcn.h>

long gil_releases;  // The GIL itself guards this count.

void* PyEval_SaveThread(void) {
  static void* (*release)(void);
  if (!release) release = (void* (*)(void))dlsym(RTLD_NEXT, "PyEval_SaveThread");
  ++gil_releases;
  return release();
}
