// The extension is private: the package checks arguments first. What the bindings still check is
// what keeps a wrong call from touching memory that it does not own.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <cmath>
#include <functional>
#include <mutex>
#include <vector>

#include "hwrc/error.h"
#include "hwrc/portable.h"
#include "segmentation/image.h"

namespace hwrc {

namespace py = pybind11;
using namespace py::literals;

template <class T>
using Dense = py::array_t<T, py::array::c_style>;

// What `work` returns. Other Python threads run meanwhile.
template <class Work>
auto unlocked(Work work) {
  const py::gil_scoped_release release;
  return work();
}

// Threads that share the object take turns. `with` is for a thread that does not hold the GIL.
template <class T>
class Guarded {
 public:
  explicit Guarded(const auto&... arguments) : object_(arguments...) {}

  template <class Work>
  auto with(Work work) {
    const std::lock_guard lock(mutex_);
    return std::invoke(work, object_);
  }

 private:
  T object_;
  std::mutex mutex_;
};

template <class Range, class Convert>
py::tuple tuple_of(const Range& items, Convert convert) {
  py::tuple tuple(items.size());
  for (std::size_t i = 0; i < items.size(); ++i) tuple[i] = convert(items[i]);
  return tuple;
}

// Keeps a Python object alive for C++, and may be dropped on any thread.
inline std::shared_ptr<const void> shared_owner(const py::handle& object) {
  return {object.inc_ref().ptr(), [](PyObject* held) {
            const py::gil_scoped_acquire locked;
            Py_DECREF(held);
          }};
}

// What holds only numbers and text cannot be part of a cycle, so the garbage collector need never
// look at it. A job's results would otherwise set off collections of everything, under the GIL.
template <class Object>
Object untracked(Object object) {
  PyObject_GC_UnTrack(object.ptr());
  return object;
}

// Returns a new reference. Python shares its integers only up to 256, and this shares those that a
// page's coordinates take, which spares the time under the GIL to make and free each.
inline PyObject* shared_integer(long value) {
  static PyObject* made[1 << 14];
  const bool is_shared = value >= 0 && value < std::ssize(made);
  if (is_shared && made[value]) return Py_NewRef(made[value]);
  PyObject* const integer = PyLong_FromLong(value);
  if (!integer) throw py::error_already_set();
  if (is_shared) made[value] = Py_NewRef(integer);
  return integer;
}

// A page has thousands of these, so they are made without pybind11's conversions.
template <class T, std::size_t kSize>
py::tuple integers(const std::array<T, kSize>& values) {
  py::tuple result(kSize);
  for (std::size_t i = 0; i < kSize; ++i) {
    const long value = std::is_integral_v<T> ? long(values[i]) : std::lround(values[i]);
    PyTuple_SET_ITEM(result.ptr(), i, shared_integer(value));
  }
  return untracked(std::move(result));
}

inline py::tuple whole_pixels(const std::vector<std::array<double, 2>>& points) {
  py::tuple result(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    PyTuple_SET_ITEM(result.ptr(), i, integers(points[i]).release().ptr());
  }
  return untracked(std::move(result));
}

// An array that keeps `owner` alive, and views memory that does not move when `owner` is moved.
template <class T, class Owner>
py::array_t<T> adopt(Owner owner, const T* data, std::vector<py::ssize_t> shape,
                     std::vector<py::ssize_t> strides = {}) {
  const py::capsule keeper(new Owner(std::move(owner)),
                           [](void* pointer) { delete static_cast<Owner*>(pointer); });
  return strides.empty() ? py::array_t<T>(shape, data, keeper)
                         : py::array_t<T>(shape, strides, data, keeper);
}

inline py::array_t<std::uint8_t> to_array(std::vector<std::uint8_t> bytes) {
  const std::uint8_t* data = bytes.data();
  const py::ssize_t size = bytes.size();
  return adopt(std::move(bytes), data, {size});
}

template <class T>
py::bytes to_bytes(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

template <class T>
ImageView<T> view_of(const Dense<T>& array) {
  if (array.ndim() != 2 || array.size() == 0) fail("an image must be a matrix that is not empty");
  return {array.data(), array.shape(0), array.shape(1)};
}

inline double checked_step(double step) {
  if (!(step > 0)) fail("a step must be above 0, not ", step);
  return step;
}

// Lists are taken as pointers, to spare copies under the GIL, and pybind11 makes null of a None.
template <class T>
T& present(T* pointer) {
  if (!pointer) fail("a list must not hold None");
  return *pointer;
}

void bind_augment(py::module_& module);
void bind_normalisation(py::module_& module);
void bind_ctc(py::module_& module);
void bind_drop_ins(py::module_& module);
void bind_dct(py::module_& module);
void bind_jpeg(py::module_& module);
void bind_segmentation(py::module_& module);
void bind_network(py::module_& module);
void bind_recognition(py::module_& module);
void bind_spotting(py::module_& module);
void bind_train(py::module_& module);

}  // namespace hwrc
