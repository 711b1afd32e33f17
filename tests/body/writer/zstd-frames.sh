#!/usr/bin/env bash
# Makes zstd-frames.zst, whose frames take each way through a decoder.
set -euo pipefail
words() { awk -v n="$1" -v kinds="$2" 'BEGIN { for (srand(1); n--; ) printf "%x ", (int(rand() ^ 3 * kinds) * 40503) % 65521 }'; }
{
  # Short, with the predefined tables and one stream of literals
  words 60 30 | zstd -3
  # Four streams of literals, and tables of its own
  words 400 300 | zstd -19
  # A window that moves, and blocks that repeat the tables of the one before
  words 2500 40 | zstd -19 --zstd=wlog=10
  # Few symbols, whose weights are written as they are
  words 600 900 | tr '0-9a-f ' '\0\0\0\0\0\0\0\1\1\1\1\2\2\3\3\4\5' | zstd -1
  # Matches that overlap themselves, and runs
  { printf 'abcdefg%.0s' {1..30000}; head -c 300000 /dev/zero; } | zstd -3
  # Raw literals
  printf 'the same line, but for %s\n' {a..z} | zstd --fast=1
} >"$(dirname "$0")/zstd-frames.zst"
