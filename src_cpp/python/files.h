// Files as a batch call takes them: bytes in memory, or paths that it reads without the GIL.
#pragma once

#include <pybind11/stl/filesystem.h>

#include <fstream>
#include <span>

#include "python/bindings.h"

namespace hwrc {

struct SharedBytes {
  std::span<const std::uint8_t> bytes;
  std::shared_ptr<const void> owner;

  SharedBytes() = default;
  explicit SharedBytes(const py::bytes& object) : owner(shared_owner(object)) {
    const std::string_view view = object;
    bytes = {reinterpret_cast<const std::uint8_t*>(view.data()), view.size()};
  }
};

class FileOrBytes {
 public:
  // Any other object, and a path that cannot be read, gives no bytes. The package then tries it in
  // its own way, which names the cause.
  explicit FileOrBytes(py::handle source) {
    if (py::isinstance<py::bytes>(source)) {
      given_ = SharedBytes(source.cast<py::bytes>());
    } else if (py::detail::make_caster<std::filesystem::path> path; path.load(source, false)) {
      path_ = *path;
    }
  }

  // A file that is larger than `limit` bytes is not read.
  SharedBytes load(std::uintmax_t limit) const {
    if (path_.empty()) return given_;
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path_, error);
    if (error || size > limit) return {};
    const std::shared_ptr<char[]> memory(new char[size]);
    if (!std::ifstream(path_, std::ios::binary).read(memory.get(), size)) return {};
    SharedBytes read;
    read.bytes = {reinterpret_cast<const std::uint8_t*>(memory.get()), std::size_t(size)};
    read.owner = memory;
    return read;
  }

 private:
  SharedBytes given_;
  std::filesystem::path path_;
};

}  // namespace hwrc
