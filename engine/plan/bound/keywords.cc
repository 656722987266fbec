#include "engine/plan/bound/keywords.h"

namespace rigor::plan {

std::string_view KeywordOf(ast::Logical::Kind kind) {
  switch (kind) {
    case ast::Logical::Kind::kAnd: return "AND";
    case ast::Logical::Kind::kOr: return "OR";
    case ast::Logical::Kind::kNot: break;
  }
  return "NOT";
}

std::string_view KeywordOf(ast::IsTest::Kind kind) {
  switch (kind) {
    case ast::IsTest::Kind::kNull: return "NULL";
    case ast::IsTest::Kind::kTrue: return "TRUE";
    case ast::IsTest::Kind::kFalse: return "FALSE";
    case ast::IsTest::Kind::kUnknown: break;
  }
  return "UNKNOWN";
}

std::string_view KeywordOf(ast::ConditionalCall::Kind kind) {
  switch (kind) {
    case ast::ConditionalCall::Kind::kCoalesce: return "COALESCE";
    case ast::ConditionalCall::Kind::kNullIf: return "NULLIF";
    case ast::ConditionalCall::Kind::kGreatest: return "GREATEST";
    case ast::ConditionalCall::Kind::kLeast: break;
  }
  return "LEAST";
}

std::string_view KeywordOf(ast::SessionValue::Kind kind) {
  switch (kind) {
    case ast::SessionValue::Kind::kCurrentDate: return "CURRENT_DATE";
    case ast::SessionValue::Kind::kCurrentTime: return "CURRENT_TIME";
    case ast::SessionValue::Kind::kCurrentTimestamp: return "CURRENT_TIMESTAMP";
    case ast::SessionValue::Kind::kLocalTime: return "LOCALTIME";
    case ast::SessionValue::Kind::kLocalTimestamp: return "LOCALTIMESTAMP";
    case ast::SessionValue::Kind::kCurrentRole: return "CURRENT_ROLE";
    case ast::SessionValue::Kind::kCurrentUser: return "CURRENT_USER";
    case ast::SessionValue::Kind::kUser: return "USER";
    case ast::SessionValue::Kind::kSessionUser: return "SESSION_USER";
    case ast::SessionValue::Kind::kCurrentCatalog: return "CURRENT_CATALOG";
    case ast::SessionValue::Kind::kCurrentSchema: break;
  }
  return "CURRENT_SCHEMA";
}

std::string_view KeywordOf(ast::SetOperation::Kind kind) {
  switch (kind) {
    case ast::SetOperation::Kind::kUnion: return "UNION";
    case ast::SetOperation::Kind::kIntersect: return "INTERSECT";
    case ast::SetOperation::Kind::kExcept: break;
  }
  return "EXCEPT";
}

std::string_view KeywordOf(Join::Kind kind) {
  switch (kind) {
    case Join::Kind::kInner: return "JOIN";
    case Join::Kind::kLeft: return "LEFT JOIN";
    case Join::Kind::kRight: return "RIGHT JOIN";
    case Join::Kind::kFull: break;
  }
  return "FULL JOIN";
}

std::string_view KeywordOf(ast::FrameBound::Kind kind) {
  switch (kind) {
    case ast::FrameBound::Kind::kUnboundedPreceding: return "UNBOUNDED PRECEDING";
    case ast::FrameBound::Kind::kPreceding: return "PRECEDING";
    case ast::FrameBound::Kind::kCurrentRow: return "CURRENT ROW";
    case ast::FrameBound::Kind::kFollowing: return "FOLLOWING";
    case ast::FrameBound::Kind::kUnboundedFollowing: break;
  }
  return "UNBOUNDED FOLLOWING";
}

std::string_view KeywordOf(ast::Frame::Unit unit) {
  switch (unit) {
    case ast::Frame::Unit::kRange: return "RANGE";
    case ast::Frame::Unit::kRows: return "ROWS";
    case ast::Frame::Unit::kGroups: break;
  }
  return "GROUPS";
}

std::string_view KeywordOf(ast::LockingClause::Strength strength) {
  switch (strength) {
    case ast::LockingClause::Strength::kKeyShare: return "FOR KEY SHARE";
    case ast::LockingClause::Strength::kShare: return "FOR SHARE";
    case ast::LockingClause::Strength::kNoKeyUpdate: return "FOR NO KEY UPDATE";
    case ast::LockingClause::Strength::kUpdate: break;
  }
  return "FOR UPDATE";
}

std::string_view KeywordOf(ast::Frame::Exclusion exclusion) {
  switch (exclusion) {
    case ast::Frame::Exclusion::kNone: return "";
    case ast::Frame::Exclusion::kCurrentRow: return "EXCLUDE CURRENT ROW";
    case ast::Frame::Exclusion::kGroup: return "EXCLUDE GROUP";
    case ast::Frame::Exclusion::kTies: break;
  }
  return "EXCLUDE TIES";
}

std::string_view KeywordOf(ast::CommonTable::Materialized materialized) {
  switch (materialized) {
    case ast::CommonTable::Materialized::kDefault: return "";
    case ast::CommonTable::Materialized::kAlways: return "MATERIALIZED";
    case ast::CommonTable::Materialized::kNever: break;
  }
  return "NOT MATERIALIZED";
}

std::string_view KeywordOf(ast::LockingClause::Wait wait) {
  switch (wait) {
    case ast::LockingClause::Wait::kBlock: return "";
    case ast::LockingClause::Wait::kSkipLocked: return "SKIP LOCKED";
    case ast::LockingClause::Wait::kNoWait: break;
  }
  return "NOWAIT";
}

std::string_view FunctionOf(ast::SessionValue::Kind kind) {
  using Kind = ast::SessionValue::Kind;
  switch (kind) {
    case Kind::kCurrentDate: return "current_date";
    case Kind::kCurrentTimestamp: return "now";
    case Kind::kLocalTime: return "localtime";
    case Kind::kLocalTimestamp: return "localtimestamp";
    case Kind::kCurrentRole:
    case Kind::kCurrentUser:
    case Kind::kUser: return "current_user";
    case Kind::kSessionUser: return "session_user";
    case Kind::kCurrentCatalog: return "current_database";
    case Kind::kCurrentSchema: return "current_schema";
    case Kind::kCurrentTime: break;  // Its type is time with time zone.
  }
  return "";
}

std::string_view KeywordOfFunction(std::string_view name) {
  using enum ast::SessionValue::Kind;
  for (const auto kind : {kCurrentDate, kCurrentTimestamp, kLocalTime, kLocalTimestamp, kCurrentUser,
                          kSessionUser, kCurrentCatalog, kCurrentSchema}) {
    if (FunctionOf(kind) == name) return KeywordOf(kind);
  }
  return "";
}

}  // namespace rigor::plan
