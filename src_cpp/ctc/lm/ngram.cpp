#include "ctc/lm/ngram_table.h"
#include "ctc/search/alphabet.h"

namespace hwrc::ctc {

bool NgramModel::Data::add_token(std::string_view token) {
  code_points(token);  // Throws unless it is UTF-8.
  const int id = vocabulary.size();
  return ids.emplace(vocabulary.emplace_back(token), id).second;
}

int NgramModel::order() const { return data_->order; }
bool NgramModel::is_hashed() const { return !data_->table.entries; }
const std::vector<std::string>& NgramModel::vocabulary() const { return data_->vocabulary; }

double NgramModel::score(std::span<const std::string> tokens) const {
  const NgramTable& table = data_->table;
  NgramContext context = table.at_start();
  double total = 0;
  for (const std::string& token : tokens) total += table.advance(context, data_->id(token));
  return total + table.advance(context, table.end_token);
}

}  // namespace hwrc::ctc
