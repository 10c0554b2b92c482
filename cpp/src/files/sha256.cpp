#include "files/sha256.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

namespace waycast::files {
namespace {

using Word = std::uint32_t;
constexpr std::size_t kBlock = 64;

// The constants are the first 32 bits of the fractions of roots of the first primes.
template <std::size_t kCount>
std::array<Word, kCount> root_fractions(double degree) {
  std::array<Word, kCount> words{};
  int prime = 1;
  for (Word& word : words) {
    for (int divisor = 0; divisor != prime;) {
      ++prime;
      for (divisor = 2; prime % divisor != 0;) ++divisor;
    }
    const double root = std::pow(prime, 1 / degree);
    word = static_cast<Word>(std::ldexp(root - std::floor(root), 32));
  }
  return words;
}

void absorb(std::array<Word, 8>& hash, std::string_view block) {
  static const auto kRounds = root_fractions<kBlock>(3);
  std::array<Word, kBlock> schedule{};
  for (std::size_t at = 0; at < kBlock; ++at) {
    schedule[at / 4] = schedule[at / 4] << 8U | static_cast<unsigned char>(block[at]);
  }
  for (std::size_t t = 16; t < kBlock; ++t) {
    const Word far = schedule[t - 15], near = schedule[t - 2];
    schedule[t] = schedule[t - 16] + (std::rotr(far, 7) ^ std::rotr(far, 18) ^ far >> 3U) +
                  schedule[t - 7] + (std::rotr(near, 17) ^ std::rotr(near, 19) ^ near >> 10U);
  }
  auto v = hash;
  for (std::size_t t = 0; t < kBlock; ++t) {
    const auto [a, b, c, d, e, f, g, h] = v;
    const Word first = h + (std::rotr(e, 6) ^ std::rotr(e, 11) ^ std::rotr(e, 25)) +
                       ((e & f) ^ (~e & g)) + kRounds[t] + schedule[t];
    const Word second =
        (std::rotr(a, 2) ^ std::rotr(a, 13) ^ std::rotr(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    v = {first + second, a, b, c, d + first, e, f, g};
  }
  std::ranges::transform(hash, v, hash.begin(), std::plus());
}

void append_big_endian(std::string& bytes, std::uint64_t value, std::size_t size) {
  while (size-- > 0) bytes.push_back(static_cast<char>(value >> (8 * size) & 0xFFU));
}

}  // namespace

std::string sha256(std::string_view message) {
  auto hash = root_fractions<8>(2);
  const std::size_t whole = message.size() / kBlock * kBlock;
  std::string tail(message.substr(whole));
  tail.push_back('\x80');
  while ((tail.size() + 8) % kBlock != 0) tail.push_back('\0');
  append_big_endian(tail, message.size() * 8, 8);
  for (const std::string_view part : {message.substr(0, whole), std::string_view(tail)}) {
    for (std::size_t at = 0; at < part.size(); at += kBlock) absorb(hash, part.substr(at, kBlock));
  }
  std::string digest;
  for (const Word word : hash) append_big_endian(digest, word, 4);
  return digest;
}

}  // namespace waycast::files
