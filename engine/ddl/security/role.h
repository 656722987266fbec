#pragma once

#include "engine/ddl/command.h"

namespace rigor::ddl {

// Throws 42501 unless the current role has CREATEROLE, and is a superuser if `role` is one.
void RequireMayManage(Command& command, const catalog::Role& role);

// Throws 42501 unless the current role has CREATEDB. `verb` is for the message.
void RequireCreateDatabase(Command& command, std::string_view verb);

// Throws 22023 if it is below -1, which means none.
void RequireConnectionLimit(int32_t limit);

}  // namespace rigor::ddl
