// Makes the package's Hypothesis objects. For a list of ten, that would otherwise take longer than
// a search for one text does.
#pragma once

#include "hwrc/ctc/decoder.h"
#include "python/dataclass.h"

namespace hwrc {

class HypothesisMaker {
 public:
  // `word` is a named tuple's class.
  HypothesisMaker(const py::type& hypothesis, const py::type& word)
      : hypothesis_(hypothesis), word_(word) {}

  py::list list(std::span<const ctc::Hypothesis> found) const {
    Shared<int> spans;
    Shared<float> confidences;
    Shared<std::tuple<std::string_view, int, float>> words;
    const auto span_of = [&](ctc::Span span) {
      return spans.at(span.begin, span.end,
                      [&] { return integers(std::array{span.begin, span.end}); });
    };
    const auto word_of = [&](const ctc::Word& word) {
      return words.at(word.span.begin, {word.text, word.span.end, word.confidence}, [&] {
        return named({py::str(word.text), span_of(word.span), py::float_(word.confidence)});
      });
    };
    py::list made;
    for (const ctc::Hypothesis& own : found) {
      const auto confidence_of = [&](const float& value) {
        const int frame = own.spans[&value - own.confidences.data()].begin;
        return confidences.at(frame, value, [&] { return py::float_(value); });
      };
      made.append(hypothesis_.make(
          {py::str(own.text), untracked(tuple_of(own.labels, std::identity())),
           py::float_(own.log_prob), py::float_(own.score), untracked(tuple_of(own.spans, span_of)),
           untracked(tuple_of(own.confidences, confidence_of)),
           untracked(tuple_of(own.words, word_of))}));
    }
    return made;
  }

  py::list lists(const std::vector<std::vector<ctc::Hypothesis>>& all) const {
    py::list made;
    for (const auto& found : all) made.append(list(found));
    return made;
  }

 private:
  // The texts of a list have most of their parts in common. This keeps the last object that was
  // made for each frame, and gives it again for the same key.
  template <class Key>
  class Shared {
   public:
    template <class Make>
    py::object at(int frame, const Key& key, Make make) {
      if (std::ssize(by_frame_) <= frame) by_frame_.resize(2 * frame + 64);
      auto& [known, object] = by_frame_[frame];
      if (!object || known != key) object = make();
      known = key;
      return object;
    }

   private:
    std::vector<std::pair<Key, py::object>> by_frame_;
  };

  py::object named(std::initializer_list<py::handle> fields) const {
    const auto type = reinterpret_cast<PyTypeObject*>(word_.ptr());
    const auto made = py::reinterpret_steal<py::object>(type->tp_alloc(type, fields.size()));
    if (!made) throw py::error_already_set();
    for (Index at = 0; const py::handle field : fields) {
      PyTuple_SET_ITEM(made.ptr(), at++, field.inc_ref().ptr());
    }
    return untracked(made);
  }

  Dataclass hypothesis_;
  py::type word_;
};

}  // namespace hwrc
