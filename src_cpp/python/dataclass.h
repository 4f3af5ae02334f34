#pragma once

#include "python/bindings.h"

namespace hwrc {

// Makes instances of one of the package's frozen dataclasses. It sets their fields as the class's
// own __init__ would, in a third of the time, which matters because it needs the GIL.
class Dataclass {
 public:
  explicit Dataclass(const py::type& type) : type_(type), names_(type.attr("__match_args__")) {}

  py::object make(std::initializer_list<py::handle> values) const {
    // The fields after these keep their defaults, which are attributes of the class.
    if (values.size() > names_.size()) fail("the class has other fields");
    const auto type = reinterpret_cast<PyTypeObject*>(type_.ptr());
    const auto made =
        py::reinterpret_steal<py::object>(PyBaseObject_Type.tp_new(type, none_.ptr(), nullptr));
    if (!made) throw py::error_already_set();
    for (Index at = 0; const py::handle value : values) {
      if (PyObject_GenericSetAttr(made.ptr(), PyTuple_GET_ITEM(names_.ptr(), at++), value.ptr())) {
        throw py::error_already_set();
      }
    }
    return untracked(made);
  }

 private:
  py::type type_;
  py::tuple names_;
  py::tuple none_;
};

}  // namespace hwrc
