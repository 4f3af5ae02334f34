// The histories of a search's beams, as one tree. A beam holds the number of its last link.
#pragma once

#include <algorithm>
#include <climits>
#include <memory>
#include <span>

#include "ctc/search/beam.h"

namespace hwrc::ctc {

class Links {
 public:
  Links() = default;
  Links& operator=(const Links& other) {
    links_.reset(new Link[other.count_]);
    std::copy_n(other.links_.get(), other.count_, links_.get());
    capacity_ = count_ = other.count_;
    return *this;
  }

  // There must be room for it.
  int add(Link link) {
    links_[count_] = link;
    return count_++;
  }

  // Returns the links that lead to `last`, from the first on.
  std::vector<Link> history(int last) const {
    std::vector<Link> links;
    for (int at = last; at != kNone; at = links_[at].parent) links.push_back(links_[at]);
    std::ranges::reverse(links);
    return links;
  }

  // Makes room for `more` links. Where that needs a new array, only the links that lead to one of
  // the beams move into it, and the beams get their new numbers. The array is then twice what is
  // needed, so moving takes a constant time for each new link.
  template <class AnyBeam>
  void reserve(Index more, std::span<AnyBeam> beams) {
    if (count_ + more <= capacity_) return;
    std::vector<int> places(count_, kNone);
    int kept = 0;
    for (const AnyBeam& beam : beams) {
      for (int at = beam.link; at != kNone && places[at] == kNone; at = links_[at].parent) {
        places[at] = kept++;
      }
    }
    if (kept + more >= INT_MAX) fail("the stream's text is too long");
    capacity_ = lesser<Index>(count_ ? 2 * (kept + more) + kSpare : more, INT_MAX);
    std::unique_ptr<Link[]> moved(new Link[capacity_]);
    const auto place = [&](int link) { return link == kNone ? kNone : places[link]; };
    for (int at = 0; at < count_; ++at) {
      if (places[at] == kNone) continue;
      moved[places[at]] = {place(links_[at].parent), links_[at].label, links_[at].frame};
    }
    for (AnyBeam& beam : beams) beam.link = place(beam.link);
    links_ = std::move(moved);
    count_ = kept;
  }

 private:
  static constexpr Index kSpare = 1 << 14;

  std::unique_ptr<Link[]> links_;
  Index capacity_ = 0;
  int count_ = 0;
};

}  // namespace hwrc::ctc
