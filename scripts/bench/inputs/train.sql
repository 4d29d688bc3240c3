-- What SQLite is profiled on: a shop.
PRAGMA foreign_keys = ON;
CREATE TABLE customer (id INTEGER PRIMARY KEY, name TEXT UNIQUE, city TEXT, details TEXT);
CREATE TABLE product (code TEXT PRIMARY KEY, price REAL CHECK (price > 0), stock INT) WITHOUT ROWID;
CREATE TABLE sale (id INTEGER PRIMARY KEY, customer INT REFERENCES customer ON DELETE CASCADE,
                   product TEXT REFERENCES product, amount INT, day TEXT);
CREATE INDEX sale_by_customer ON sale (customer, day);
CREATE VIRTUAL TABLE review USING fts5(product, body);
CREATE TRIGGER sell AFTER INSERT ON sale BEGIN
  UPDATE product SET stock = stock - new.amount WHERE code = new.product;
END;
CREATE VIEW spending AS SELECT customer, sum(amount * price) AS total
  FROM sale JOIN product ON code = product GROUP BY customer;

BEGIN;
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 30)
INSERT INTO customer SELECT i, 'customer ' || i, char(65 + i % 7) || 'ville',
  json_object('age', 20 + i, 'tags', json_array(i % 3, i % 5)) FROM n;
INSERT INTO product SELECT printf('P%03d', id), id * 1.25, 100 FROM customer WHERE id <= 12;
INSERT INTO sale (customer, product, amount, day)
  SELECT id, code, 1 + id % 4, date('2024-01-01', '+' || (id * 11) || ' days')
  FROM customer, product WHERE (id + CAST(price AS INT)) % 7 = 0;
INSERT INTO review SELECT product, iif(amount > 2, 'good value, fast delivery', 'poor and slow')
  FROM sale LIMIT 15;
COMMIT;

SELECT city, count(*), round(avg(details ->> 'age'), 1) FROM customer GROUP BY city ORDER BY 2 DESC, 1;
SELECT name, total, rank() OVER (ORDER BY total DESC) FROM spending JOIN customer ON id = customer LIMIT 5;
SELECT strftime('%m', day) AS month, group_concat(DISTINCT product) FROM sale GROUP BY month HAVING count(*) > 2;
SELECT name FROM customer c WHERE NOT EXISTS (SELECT 1 FROM sale WHERE customer = c.id AND amount > 1);
SELECT product, snippet(review, 1, '[', ']', '..', 3) FROM review WHERE review MATCH 'fast OR valu*' ORDER BY rank LIMIT 3;
SELECT value, count(*) FROM customer, json_each(details, '$.tags') GROUP BY value;
SELECT code FROM product WHERE code LIKE 'p00_' EXCEPT SELECT product FROM sale WHERE amount IN (3, 4);
SELECT upper(name), coalesce(max(day), 'never') FROM customer LEFT JOIN sale ON customer = customer.id
  WHERE customer.id BETWEEN 5 AND 9 GROUP BY name;
INSERT INTO product VALUES ('P001', 2, 5) ON CONFLICT DO UPDATE SET stock = stock + excluded.stock RETURNING stock;
UPDATE customer SET details = json_set(details, '$.loyal', 1) WHERE id IN (SELECT customer FROM spending WHERE total > 40);
SAVEPOINT purge;
DELETE FROM customer WHERE substr(city, 1, 1) = 'B';
ROLLBACK TO purge;
RELEASE purge;
