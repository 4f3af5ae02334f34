#pragma once

#include <cstdint>
#include <cstdlib>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace hwrc {

// New memory costs a fault for each page, which can take longer than filling it. Linux gives pages
// of 2 MB in place of 4 KB, but often only when it is asked.
inline void ask_for_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t kHugePage = 2 << 20;
  const auto address = reinterpret_cast<std::uintptr_t>(memory);
  const std::uintptr_t begin = (address + kHugePage - 1) / kHugePage * kHugePage;
  const std::uintptr_t end = (address + bytes) / kHugePage * kHugePage;
  if (begin < end) madvise(reinterpret_cast<void*>(begin), end - begin, MADV_HUGEPAGE);
#endif
}

// glibc returns a thread's free memory to the system once it exceeds twice the largest mapped block
// that was ever freed (see mallopt(3)). A network's maps together exceed that, so each page of text
// would fault them in again, under a lock that all threads share. Freeing one untouched block
// raises the limit, and unlike mallopt it overrides nothing that the application has set.
inline void raise_trim_threshold() {
#ifdef __GLIBC__
  void* volatile block = std::malloc(16 << 20);  // A compiler would drop a plain pointer's pair.
  std::free(block);
#endif
}

}  // namespace hwrc
