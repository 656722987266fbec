#pragma once

#include <cstdint>

#include "engine/ddl/command.h"

// One function for each statement, by the file that has it.
namespace rigor::ddl {

// table/create_table.cc. The second returns the number of rows, or nothing if it ran no query.
void Run(Command& command, const ast::CreateTable& statement);
std::optional<uint64_t> Run(Command& command, const ast::CreateTableAs& statement);
// table/alter_table.cc
void Run(Command& command, const ast::AlterTable& statement);
// table/index.cc
void Run(Command& command, const ast::CreateIndex& statement);
// table/whole_table.cc
void Run(Command& command, const ast::Truncate& statement);
void Run(Command& command, const ast::LockTable& statement);
void RunOnCommitActions(Command& command);
// table/maintenance.cc
void Run(Command& command, const ast::Vacuum& statement);
void Run(Command& command, const ast::Cluster& statement);
void Run(Command& command, const ast::Reindex& statement);
// table/statistics.cc
void Run(Command& command, const ast::CreateStatistics& statement);
void Run(Command& command, const ast::AlterStatistics& statement);

// view.cc
void Run(Command& command, const ast::CreateView& statement);
// sequence.cc
void Run(Command& command, const ast::CreateSequence& statement);
void Run(Command& command, const ast::AlterSequence& statement);
// schema.cc
void Run(Command& command, const ast::CreateSchema& statement);
// enum.cc
void Run(Command& command, const ast::CreateEnum& statement);
void Run(Command& command, const ast::AddEnumLabel& statement);
void Run(Command& command, const ast::RenameEnumLabel& statement);
// database.cc
void Run(Command& command, const ast::CreateDatabase& statement);
void Run(Command& command, const ast::AlterDatabase& statement);
void Run(Command& command, const ast::DropDatabase& statement);
void RenameDatabase(Command& command, const ast::Rename& statement);
// rename.cc
void Run(Command& command, const ast::Rename& statement);
void Run(Command& command, const ast::SetSchema& statement);
// drop.cc
void Run(Command& command, const ast::Drop& statement);
// comment.cc
void Run(Command& command, const ast::Comment& statement);

// security/role.cc
void Run(Command& command, const ast::CreateRole& statement);
void Run(Command& command, const ast::AlterRole& statement);
void Run(Command& command, const ast::AlterDefaultSetting& statement);
void Run(Command& command, const ast::DropRole& statement);
void Run(Command& command, const ast::GrantRole& statement);
void RenameRole(Command& command, const ast::Rename& statement);
// security/owner.cc
void Run(Command& command, const ast::AlterOwner& statement);
void Run(Command& command, const ast::DropOwned& statement);
void Run(Command& command, const ast::ReassignOwned& statement);
// security/grant.cc
void Run(Command& command, const ast::Grant& statement);
void Run(Command& command, const ast::AlterDefaultPrivileges& statement);

}  // namespace rigor::ddl
