"""A back end for each medium. Each lays out any report, and knows no result."""
