#pragma once

#include <span>
#include <string_view>

// Each target takes any bytes. It finds a fault by crashing, by a sanitizer's report, or by throwing.
namespace rigor::fuzz {

struct Target {
  std::string_view name;
  void (*run)(std::string_view input);
};

std::span<const Target> Targets();

void FuzzProtocol(std::string_view input);
void FuzzSql(std::string_view input);
void FuzzCopy(std::string_view input);
void FuzzValue(std::string_view input);
void FuzzLog(std::string_view input);
void FuzzPage(std::string_view input);

}  // namespace rigor::fuzz
