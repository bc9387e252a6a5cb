#pragma once

#include "dunlin/containers/ziplist.h"
#include "dunlin/persistence/rdb/value.h"

namespace dunlin {
class Hash;
class List;
class Set;
class Stream;
class ZSet;
}  // namespace dunlin

/// The codec of each type of collection, in a file of its own; the traits in values/ name them. write() uses
/// the form that type_of() names. What a read returns is meaningless once the reader has failed.
namespace dunlin::rdb {

Type type_of(const List& list);
void write(Writer& out, const List& list);
List read_list(Reader& in, Type type, const ReadContext& context);

Type type_of(const Set& set);
void write(Writer& out, const Set& set);
Set read_set(Reader& in, Type type, const ReadContext& context);

Type type_of(const ZSet& set);
void write(Writer& out, const ZSet& set);
ZSet read_zset(Reader& in, Type type, const ReadContext& context);

Type type_of(const Hash& hash);
void write(Writer& out, const Hash& hash);
/// As Valkey's type 22.
void write_for_valkey(Writer& out, const Hash& hash);
Hash read_hash(Reader& in, Type type, const ReadContext& context);
/// Reads what follows the opcode kHashTemplate.
void read_hash_template(Reader& in, HashTemplates& templates);
/// The part of read_hash() for the types from kHashNamesAndListPack on.
Hash read_templated_hash(Reader& in, Type type, const ReadContext& context);

Type type_of(const Stream& stream);
void write(Writer& out, const Stream& stream);
Stream read_stream(Reader& in, Type type, const ReadContext& context);

void write_ziplist(Writer& out, ziplist::View list);
/// Both read a string, and validate it as that format.
ZipList read_ziplist(Reader& in);
ZipList read_listpack_as_ziplist(Reader& in);

}  // namespace dunlin::rdb
