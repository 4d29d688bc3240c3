-- What SQLite is measured on: a bug tracker.
CREATE TABLE person (login TEXT PRIMARY KEY COLLATE NOCASE, team TEXT NOT NULL DEFAULT 'core', boss TEXT);
CREATE TABLE bug (number INTEGER PRIMARY KEY AUTOINCREMENT, title TEXT, owner TEXT, severity INT,
                  opened REAL, closed REAL, fields TEXT DEFAULT '{}');
CREATE TABLE history (bug INT, change TEXT, UNIQUE (bug, change));
CREATE VIRTUAL TABLE search USING fts5(title);
CREATE TRIGGER log AFTER UPDATE OF owner, closed ON bug WHEN old.severity > 1 BEGIN
  INSERT OR IGNORE INTO history VALUES (new.number, CASE WHEN new.closed THEN 'closed' ELSE 'moved' END);
END;
INSERT INTO person VALUES ('root', 'core', NULL), ('net1', 'net', 'root'), ('net2', 'net', 'net1'),
  ('ui1', 'ui', 'root'), ('ui2', 'ui', 'ui1'), ('db1', 'core', 'root');
WITH RECURSIVE seed(x, k) AS (VALUES (7, 0) UNION SELECT x * 31 % 1009, k + 1 FROM seed LIMIT 8)
INSERT INTO bug (title, owner, severity, opened)
  SELECT replace('crash in # after ' || hex(x), '#', team), login, (x + length(login)) % 5,
         julianday('2023-06-01') + x / 10.0 FROM seed CROSS JOIN person;
CREATE INDEX open_bugs ON bug (owner, severity DESC) WHERE closed IS NULL;
INSERT INTO search (rowid, title) SELECT number, title FROM bug WHERE severity >= 3;
UPDATE bug SET closed = opened + number % 9 WHERE number % 3 = 0 OR severity = 0;
UPDATE bug SET owner = boss FROM person WHERE login = owner AND severity = 4 AND boss NOT NULL;
UPDATE bug SET fields = json_insert(fields, '$.os', 'linux', '$.votes', number % 6) WHERE title GLOB '*net*';

WITH RECURSIVE chain(login, depth) AS (
  SELECT login, 0 FROM person WHERE boss IS NULL
  UNION ALL SELECT p.login, depth + 1 FROM person p, chain WHERE p.boss = chain.login)
SELECT login, depth, (SELECT count(*) FROM bug WHERE owner = login AND closed IS NULL) FROM chain ORDER BY 2, 1;
SELECT team, min(closed - opened), total(severity) FROM bug JOIN person ON login = owner GROUP BY team;
SELECT number, datetime(opened), sum(severity) OVER (PARTITION BY owner ORDER BY opened ROWS 2 PRECEDING)
  FROM bug WHERE severity > 2 ORDER BY opened DESC, number LIMIT 6 OFFSET 2;
SELECT highlight(search, 0, '<', '>') FROM search('"crash in" NOT ui') ORDER BY bm25(search), rowid LIMIT 4;
SELECT json_group_array(number), json_extract(fields, '$.votes') AS votes FROM bug WHERE votes > 1 GROUP BY votes;
SELECT DISTINCT lower(owner) FROM bug WHERE number IN (SELECT bug FROM history) INTERSECT SELECT login FROM person;
SELECT change, count(*) FILTER (WHERE bug % 2), format('%.2f', avg(abs(bug - 20))) FROM history GROUP BY 1;
DELETE FROM bug WHERE closed < (SELECT avg(closed) FROM bug) RETURNING number;
REPLACE INTO person (login) SELECT trim(' UI2 ');
DROP TABLE history;
