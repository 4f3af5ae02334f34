// The search trusts its tables, so tables that come from a file are checked first. Once they pass,
// no search reads outside them, and every loop over them ends.
#pragma once

#include "ctc/compile/compiled.h"

namespace hwrc::ctc {

// Throws InputError unless `holds`. `part` names what is wrong.
void require_sound(bool holds, const char* part);

void check_soundness(const Decoder::Data& data);

}  // namespace hwrc::ctc
