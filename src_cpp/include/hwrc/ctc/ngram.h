#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace hwrc::ctc {

// A back-off n-gram model over words or characters. Immutable, and cheap to copy.
class NgramModel {
 public:
  // Throws InputError, naming the line, unless `arpa` is the UTF-8 text of an ARPA file.
  explicit NgramModel(std::string_view arpa);

  int order() const;
  const std::vector<std::string>& vocabulary() const;

  // log10 of the probability of a sentence, with <s> before it and </s> after it.
  double score(std::span<const std::string> tokens) const;

  struct Data;
  const Data& data() const { return *data_; }

 private:
  std::shared_ptr<const Data> data_;
};

}  // namespace hwrc::ctc
