#include "engine/system/relations/relations.h"

namespace rigor::system {
namespace {

struct EmptyCatalog {
  uint32_t oid;
  std::string_view name;
  std::string_view columns;
};

// Clients read these with PostgreSQL's columns, whether or not there is anything to find.
constexpr EmptyCatalog kEmptyCatalogs[] = {
    {2602, "pg_amop",
     "oid oid, amopfamily oid, amoplefttype oid, amoprighttype oid, amopstrategy int2, amoppurpose char, "
     "amopopr oid, amopmethod oid, amopsortfamily oid"},
    {2603, "pg_amproc",
     "oid oid, amprocfamily oid, amproclefttype oid, amprocrighttype oid, amprocnum int2, amproc regproc"},
    {2607, "pg_conversion",
     "oid oid, conname name, connamespace oid, conowner oid, conforencoding int4, contoencoding int4, "
     "conproc regproc, condefault bool"},
    {3466, "pg_event_trigger",
     "oid oid, evtname name, evtevent name, evtowner oid, evtfoid oid, evtenabled char, evttags _text"},
    {3079, "pg_extension",
     "oid oid, extname name, extowner oid, extnamespace oid, extrelocatable bool, extversion text, "
     "extconfig _oid, extcondition _text"},
    {0, "pg_available_extensions", "name name, default_version text, installed_version text, comment text"},
    {2328, "pg_foreign_data_wrapper",
     "oid oid, fdwname name, fdwowner oid, fdwhandler oid, fdwvalidator oid, fdwacl _aclitem, "
     "fdwoptions _text"},
    {1417, "pg_foreign_server",
     "oid oid, srvname name, srvowner oid, srvfdw oid, srvtype text, srvversion text, srvacl _aclitem, "
     "srvoptions _text"},
    {3118, "pg_foreign_table", "ftrelid oid, ftserver oid, ftoptions _text"},
    {2611, "pg_inherits", "inhrelid oid, inhparent oid, inhseqno int4, inhdetachpending bool"},
    {2613, "pg_largeobject", "loid oid, pageno int4, data bytea"},
    {2995, "pg_largeobject_metadata", "oid oid, lomowner oid, lomacl _aclitem"},
    {0, "pg_matviews",
     "schemaname name, matviewname name, matviewowner name, tablespace name, hasindexes bool, "
     "ispopulated bool, definition text"},
    {2753, "pg_opfamily", "oid oid, opfmethod oid, opfname name, opfnamespace oid, opfowner oid"},
    {6243, "pg_parameter_acl", "oid oid, parname text, paracl _aclitem"},
    {3350, "pg_partitioned_table",
     "partrelid oid, partstrat char, partnatts int2, partdefid oid, partattrs int2vector, "
     "partclass oidvector, partcollation oidvector, partexprs pg_node_tree"},
    {0, "pg_policies",
     "schemaname name, tablename name, policyname name, permissive text, roles _name, cmd text, qual text, "
     "with_check text"},
    {3256, "pg_policy",
     "oid oid, polname name, polrelid oid, polcmd char, polpermissive bool, polroles _oid, "
     "polqual pg_node_tree, polwithcheck pg_node_tree"},
    {6104, "pg_publication",
     "oid oid, pubname name, pubowner oid, puballtables bool, pubinsert bool, pubupdate bool, "
     "pubdelete bool, pubtruncate bool, pubviaroot bool"},
    {6237, "pg_publication_namespace", "oid oid, pnpubid oid, pnnspid oid"},
    {6106, "pg_publication_rel",
     "oid oid, prpubid oid, prrelid oid, prqual pg_node_tree, prattrs int2vector"},
    {0, "pg_publication_tables",
     "pubname name, schemaname name, tablename name, attnames _name, rowfilter text"},
    {3541, "pg_range",
     "rngtypid oid, rngsubtype oid, rngmultitypid oid, rngcollation oid, rngsubopc oid, "
     "rngcanonical regproc, rngsubdiff regproc"},
    {0, "pg_rules", "schemaname name, tablename name, rulename name, definition text"},
    {3596, "pg_seclabel", "objoid oid, classoid oid, objsubid int4, provider text, label text"},
    {0, "pg_seclabels",
     "objoid oid, classoid oid, objsubid int4, objtype text, objnamespace oid, objname text, "
     "provider text, label text"},
    {3592, "pg_shseclabel", "objoid oid, classoid oid, provider text, label text"},
    {6100, "pg_subscription",
     "oid oid, subdbid oid, subskiplsn text, subname name, subowner oid, subenabled bool, subbinary bool, "
     "substream bool, subtwophasestate char, subdisableonerr bool, subconninfo text, subslotname name, "
     "subsynccommit text, subpublications _text"},
    {3576, "pg_transform", "oid oid, trftype oid, trflang oid, trffromsql regproc, trftosql regproc"},
    {2620, "pg_trigger",
     "oid oid, tgrelid oid, tgparentid oid, tgname name, tgfoid oid, tgtype int2, tgenabled char, "
     "tgisinternal bool, tgconstrrelid oid, tgconstrindid oid, tgconstraint oid, tgdeferrable bool, "
     "tginitdeferred bool, tgnargs int2, tgattr int2vector, tgargs bytea, tgqual pg_node_tree, "
     "tgoldtable name, tgnewtable name"},
    {3602, "pg_ts_config", "oid oid, cfgname name, cfgnamespace oid, cfgowner oid, cfgparser oid"},
    {3603, "pg_ts_config_map", "mapcfg oid, maptokentype int4, mapseqno int4, mapdict oid"},
    {3600, "pg_ts_dict",
     "oid oid, dictname name, dictnamespace oid, dictowner oid, dicttemplate oid, dictinitoption text"},
    {3601, "pg_ts_parser",
     "oid oid, prsname name, prsnamespace oid, prsstart regproc, prstoken regproc, prsend regproc, "
     "prsheadline regproc, prslextype regproc"},
    {3764, "pg_ts_template",
     "oid oid, tmplname name, tmplnamespace oid, tmplinit regproc, tmpllexize regproc"},
    {1418, "pg_user_mapping", "oid oid, umuser oid, umserver oid, umoptions _text"},
    {0, "pg_user_mappings", "umid oid, srvid oid, srvname name, umuser oid, usename name, umoptions _text"},
};

}  // namespace

std::vector<SystemRelation> EmptyCatalogs() {
  std::vector<SystemRelation> relations;
  for (const EmptyCatalog& empty : kEmptyCatalogs)
    relations.push_back(Empty({empty.name, Oid{empty.oid}}, empty.columns));
  return relations;
}

}  // namespace rigor::system
