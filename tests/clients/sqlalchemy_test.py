import unittest
from decimal import Decimal

import sqlalchemy as sa
from sqlalchemy import orm
from sqlalchemy.dialects import postgresql

Base = orm.declarative_base()


class Author(Base):
    __tablename__ = "author"
    __table_args__ = {"comment": "who writes"}
    id = sa.Column(sa.Integer, primary_key=True)
    name = sa.Column(sa.String(40), nullable=False, unique=True)
    mood = sa.Column(sa.Enum("sad", "glad", name="mood"), server_default="glad")
    books = orm.relationship("Book", order_by="Book.id")


class Book(Base):
    __tablename__ = "book"
    id = sa.Column(sa.BigInteger, sa.Identity(), primary_key=True)
    author_id = sa.Column(sa.ForeignKey("author.id", ondelete="CASCADE"), index=True)
    price = sa.Column(sa.Numeric(8, 2), sa.CheckConstraint("price > 0", name="positive"))
    tags = sa.Column(postgresql.ARRAY(sa.Text))
    extra = sa.Column(postgresql.JSONB)
    added = sa.Column(sa.DateTime(timezone=True), server_default=sa.func.now())


class SqlAlchemy(unittest.TestCase):
    def setUp(self):
        self.engine = sa.create_engine("postgresql://", future=True)
        Base.metadata.create_all(self.engine)
        self.addCleanup(Base.metadata.drop_all, self.engine)

    def test_queries(self):
        with orm.Session(self.engine) as session:
            session.add(Author(name="Ann", books=[Book(price=5, tags=["a"], extra={"n": 1}), Book(price=7)]))
            session.commit()
            session.execute(postgresql.insert(Author).values(name="Ann")
                            .on_conflict_do_update(index_elements=["name"], set_={"mood": "sad"}))
            author = session.query(Author).options(orm.joinedload(Author.books)).limit(1).one()
            self.assertEqual((author.mood, [book.price for book in author.books]), ("sad", [5, 7]))
            total = session.query(Author.name, sa.func.sum(Book.price)).join(Book).group_by(Author.id)
            self.assertEqual(total.all(), [("Ann", Decimal("12.00"))])
            found = session.query(Book).filter(Book.tags.contains(["a"]), Book.extra["n"].astext == "1")
            self.assertEqual(found.with_for_update().one().price, 5)

    def test_reflection(self):
        metadata = sa.MetaData()
        metadata.reflect(self.engine)
        author, book = metadata.tables["author"], metadata.tables["book"]
        self.assertEqual([str(column.type) for column in book.columns],
                         ["BIGINT", "INTEGER", "NUMERIC(8, 2)", "ARRAY", "JSONB", "TIMESTAMP"])
        self.assertEqual((author.comment, author.c.mood.type.enums), ("who writes", ["sad", "glad"]))
        self.assertEqual((author.c.id.autoincrement, book.c.id.identity.start), (True, 1))
        self.assertEqual([(key.column, key.ondelete) for key in book.foreign_keys],
                         [(author.c.id, "CASCADE")])
        self.assertEqual([index.name for index in book.indexes], ["ix_book_author_id"])
        inspector = sa.inspect(self.engine)
        self.assertEqual(inspector.get_check_constraints("book"),
                         [{"name": "positive", "sqltext": "price > (0)::numeric"}])
        self.assertEqual(inspector.get_unique_constraints("author"),
                         [{"name": "author_name_key", "column_names": ["name"]}])


if __name__ == "__main__":
    unittest.main()
