#include "bench/tpcc/terminal.h"

#include <set>

namespace rigor::bench {
namespace {

// As in schema.sql.
constexpr int kWarehouses = 8;
constexpr int kDistricts = 10;
constexpr int kCustomers = 300;
constexpr int kLastNames = 100;
constexpr int kItems = 10'000;

constexpr std::pair<const char*, const char*> kStatements[] = {
    {"warehouse_tax", "select w_tax from warehouse where w_id = $1"},
    {"next_order",
     "update district set d_next_o_id = d_next_o_id + 1 where d_w_id = $1 and d_id = $2 "
     "returning d_next_o_id - 1, d_tax"},
    {"customer",
     "select c_first, c_last, c_discount, c_balance from customer "
     "where c_w_id = $1 and c_d_id = $2 and c_id = $3"},
    {"add_order", "insert into orders values ($1, $2, $3, $4, localtimestamp, null, $5)"},
    {"add_new_order", "insert into new_order values ($1, $2, $3)"},
    {"item", "select i_price, i_name, i_data from item where i_id = $1"},
    {"take_stock",
     "update stock set s_quantity = s_quantity - $3 + case when s_quantity < $3 + 10 then 91 else 0 end, "
     "s_ytd = s_ytd + $3, s_order_cnt = s_order_cnt + 1 where s_w_id = $1 and s_i_id = $2 "
     "returning s_dist_info"},
    {"add_line", "insert into order_line values ($1, $2, $3, $4, $5, $6, null, $7, $8, $9)"},
    {"pay_warehouse", "update warehouse set w_ytd = w_ytd + $2 where w_id = $1 returning w_name"},
    {"pay_district",
     "update district set d_ytd = d_ytd + $3 where d_w_id = $1 and d_id = $2 returning d_name"},
    {"namesakes",
     "select c_id from customer where c_w_id = $1 and c_d_id = $2 and c_last = $3 order by c_first"},
    {"pay_customer",
     "update customer set c_balance = c_balance - $4, c_ytd_payment = c_ytd_payment + $4, "
     "c_payment_cnt = c_payment_cnt + 1 where c_w_id = $1 and c_d_id = $2 and c_id = $3 returning c_balance"},
    {"add_history", "insert into history values ($1, $2, $3, $4, $5, localtimestamp, $6)"},
    {"last_order",
     "select o_id, o_entry_d, o_carrier_id from orders where o_w_id = $1 and o_d_id = $2 and o_c_id = $3 "
     "order by o_id desc limit 1"},
    {"lines",
     "select ol_i_id, ol_supply_w_id, ol_quantity, ol_amount, ol_delivery_d from order_line "
     "where ol_w_id = $1 and ol_d_id = $2 and ol_o_id = $3"},
    {"oldest_new_order",
     "select no_o_id from new_order where no_w_id = $1 and no_d_id = $2 order by no_o_id limit 1 for update"},
    {"drop_new_order", "delete from new_order where no_w_id = $1 and no_d_id = $2 and no_o_id = $3"},
    {"deliver_order",
     "update orders set o_carrier_id = $4 where o_w_id = $1 and o_d_id = $2 and o_id = $3 returning o_c_id"},
    {"deliver_lines",
     "update order_line set ol_delivery_d = localtimestamp where ol_w_id = $1 and ol_d_id = $2 and ol_o_id = "
     "$3"},
    {"order_total",
     "select sum(ol_amount) from order_line where ol_w_id = $1 and ol_d_id = $2 and ol_o_id = $3"},
    {"bill_customer",
     "update customer set c_balance = c_balance + $4, c_delivery_cnt = c_delivery_cnt + 1 "
     "where c_w_id = $1 and c_d_id = $2 and c_id = $3"},
    {"order_counter", "select d_next_o_id from district where d_w_id = $1 and d_id = $2"},
    {"low_stock",
     "select count(distinct s_i_id) from order_line join stock on s_w_id = ol_w_id and s_i_id = ol_i_id "
     "where ol_w_id = $1 and ol_d_id = $2 and ol_o_id >= $3 - 20 and ol_o_id < $3 and s_quantity < $4"},
};

}  // namespace

Terminal::Terminal(const std::string& connection_string, int number)
    : connection_(connection_string), random_(number + 1), warehouse_(number % kWarehouses + 1) {
  for (const auto& [name, sql] : kStatements) connection_.prepare(name, sql);
}

int Terminal::RunOne() {
  const int dice = Uniform(1, 100);
  const auto transaction = dice <= 45   ? &Terminal::NewOrder
                           : dice <= 88 ? &Terminal::Payment
                           : dice <= 92 ? &Terminal::OrderStatus
                           : dice <= 96 ? &Terminal::Delivery
                                        : &Terminal::StockLevel;
  const std::minstd_rand choices = random_;
  for (int retries = 0;; ++retries) {
    Session session(connection_);
    try {
      (this->*transaction)(session);
      return retries;
    } catch (const pqxx::transaction_rollback&) {
      session.exec("rollback");
      random_ = choices;
    }
  }
}

void Terminal::NewOrder(Session& session) {
  const int district = Uniform(1, kDistricts);
  const int customer = Skewed(127, kCustomers);
  std::set<int> items;
  for (const size_t count = Uniform(5, 15); items.size() < count;) items.insert(Skewed(1023, kItems));
  if (Chance(1)) items.insert(kItems + 1);

  session.exec("begin");
  session.exec_prepared1("warehouse_tax", warehouse_);
  const int order = session.exec_prepared1("next_order", warehouse_, district)[0].as<int>();
  session.exec_prepared1("customer", warehouse_, district, customer);
  session.exec_prepared("add_order", warehouse_, district, order, customer, items.size());
  session.exec_prepared("add_new_order", warehouse_, district, order);
  int number = 0;
  for (const int item : items) {
    const pqxx::result found = session.exec_prepared("item", item);
    if (found.empty()) {
      session.exec("rollback");
      return;
    }
    const int supplier = Chance(1) ? Uniform(1, kWarehouses) : warehouse_;
    const int quantity = Uniform(1, 10);
    const auto info = session.exec_prepared1("take_stock", supplier, item, quantity)[0].as<std::string>();
    session.exec_prepared("add_line", warehouse_, district, order, ++number, item, supplier, quantity,
                          quantity * found[0][0].as<double>(), info);
  }
  session.exec("commit");
}

int Terminal::ChooseCustomer(Session& session, int warehouse, int district) {
  if (Chance(40)) return Skewed(127, kCustomers);
  const std::string name = "last" + std::to_string(Skewed(31, kLastNames) - 1);
  const pqxx::result namesakes = session.exec_prepared("namesakes", warehouse, district, name);
  return namesakes[namesakes.size() / 2][0].as<int>();
}

void Terminal::Payment(Session& session) {
  const int district = Uniform(1, kDistricts);
  const bool remote = Chance(15);
  const int home_warehouse = remote ? Uniform(1, kWarehouses) : warehouse_;
  const int home_district = remote ? Uniform(1, kDistricts) : district;
  const int amount = Uniform(1, 5000);

  session.exec("begin");
  session.exec_prepared1("pay_warehouse", warehouse_, amount);
  session.exec_prepared1("pay_district", warehouse_, district, amount);
  const int customer = ChooseCustomer(session, home_warehouse, home_district);
  session.exec_prepared1("pay_customer", home_warehouse, home_district, customer, amount);
  session.exec_prepared("add_history", home_warehouse, home_district, customer, warehouse_, district, amount);
  session.exec("commit");
}

void Terminal::OrderStatus(Session& session) {
  const int district = Uniform(1, kDistricts);
  session.exec("begin read only");
  const int customer = ChooseCustomer(session, warehouse_, district);
  session.exec_prepared1("customer", warehouse_, district, customer);
  const int order = session.exec_prepared1("last_order", warehouse_, district, customer)[0].as<int>();
  session.exec_prepared("lines", warehouse_, district, order);
  session.exec("commit");
}

void Terminal::Delivery(Session& session) {
  const int carrier = Uniform(1, 10);
  session.exec("begin");
  for (int district = 1; district <= kDistricts; ++district) {
    const pqxx::result oldest = session.exec_prepared("oldest_new_order", warehouse_, district);
    if (oldest.empty()) continue;
    const int order = oldest[0][0].as<int>();
    session.exec_prepared("drop_new_order", warehouse_, district, order);
    const int customer =
        session.exec_prepared1("deliver_order", warehouse_, district, order, carrier)[0].as<int>();
    session.exec_prepared("deliver_lines", warehouse_, district, order);
    const auto total =
        session.exec_prepared1("order_total", warehouse_, district, order)[0].as<std::string>();
    session.exec_prepared("bill_customer", warehouse_, district, customer, total);
  }
  session.exec("commit");
}

void Terminal::StockLevel(Session& session) {
  const int district = Uniform(1, kDistricts);
  session.exec("begin read only");
  const int next_order = session.exec_prepared1("order_counter", warehouse_, district)[0].as<int>();
  session.exec_prepared1("low_stock", warehouse_, district, next_order, Uniform(10, 20));
  session.exec("commit");
}

}  // namespace rigor::bench
