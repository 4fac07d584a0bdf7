/*M!999999\- enable the sandbox mode */ 
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `account_0` (
  `id` int(11) NOT NULL,
  `balance` bigint(20) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `account_0` VALUES
(0,90),
(2,100);
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_undo_9a7a8fd1fe443b3e_53e161ad AFTER INSERT ON `account_0` FOR EACH ROW IF @ral_operator_branch IS NOT NULL THEN BEGIN
    DECLARE ral_key, ral_before, ral_after longblob;
    DECLARE CONTINUE HANDLER FOR 1301 BEGIN END;
    IF FALSE THEN SIGNAL SQLSTATE '0A000' SET MESSAGE_TEXT = 'a BASE transaction cannot undo a change of a primary key, or one that a foreign key cascades; use XA'; END IF;
    SET ral_key = CONCAT(IF(NEW.`id` IS NULL, 'N', HEX(CAST(NEW.`id` AS CHAR CHARACTER SET utf8mb4))));
    SET ral_before = NULL;
    SET ral_after = CONCAT(IF(NEW.`id` IS NULL, 'N', HEX(CAST(NEW.`id` AS CHAR CHARACTER SET utf8mb4))), ',', IF(NEW.`balance` IS NULL, 'N', HEX(CAST(NEW.`balance` AS CHAR CHARACTER SET utf8mb4))));
    IF (ral_before IS NOT NULL) <> false OR (ral_after IS NOT NULL) <> true THEN
      SIGNAL SQLSTATE '0A000' SET MESSAGE_TEXT = 'a BASE transaction cannot undo a row of more than half of max_allowed_packet; use XA';
    END IF;
    SET @ral_operator_change = @ral_operator_change + 1;
    INSERT INTO ral_operator_undo VALUES (@ral_operator_branch, @ral_operator_change, 'account_0', 'de9f6641cb2073a5',
      ral_key, LEFT(SHA2(CONCAT('7896a26d', ral_key), 256), 32), ral_before, ral_after);
  END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_undo_9d52d98aef2688f8_002afbf1 AFTER UPDATE ON `account_0` FOR EACH ROW IF @ral_operator_branch IS NOT NULL THEN BEGIN
    DECLARE ral_key, ral_before, ral_after longblob;
    DECLARE CONTINUE HANDLER FOR 1301 BEGIN END;
    IF CONCAT(IF(OLD.`id` IS NULL, 'N', HEX(CAST(OLD.`id` AS CHAR CHARACTER SET utf8mb4)))) <> CONCAT(IF(NEW.`id` IS NULL, 'N', HEX(CAST(NEW.`id` AS CHAR CHARACTER SET utf8mb4)))) THEN SIGNAL SQLSTATE '0A000' SET MESSAGE_TEXT = 'a BASE transaction cannot undo a change of a primary key, or one that a foreign key cascades; use XA'; END IF;
    SET ral_key = CONCAT(IF(OLD.`id` IS NULL, 'N', HEX(CAST(OLD.`id` AS CHAR CHARACTER SET utf8mb4))));
    SET ral_before = CONCAT(IF(OLD.`id` IS NULL, 'N', HEX(CAST(OLD.`id` AS CHAR CHARACTER SET utf8mb4))), ',', IF(OLD.`balance` IS NULL, 'N', HEX(CAST(OLD.`balance` AS CHAR CHARACTER SET utf8mb4))));
    SET ral_after = CONCAT(IF(NEW.`id` IS NULL, 'N', HEX(CAST(NEW.`id` AS CHAR CHARACTER SET utf8mb4))), ',', IF(NEW.`balance` IS NULL, 'N', HEX(CAST(NEW.`balance` AS CHAR CHARACTER SET utf8mb4))));
    IF (ral_before IS NOT NULL) <> true OR (ral_after IS NOT NULL) <> true THEN
      SIGNAL SQLSTATE '0A000' SET MESSAGE_TEXT = 'a BASE transaction cannot undo a row of more than half of max_allowed_packet; use XA';
    END IF;
    SET @ral_operator_change = @ral_operator_change + 1;
    INSERT INTO ral_operator_undo VALUES (@ral_operator_branch, @ral_operator_change, 'account_0', 'de9f6641cb2073a5',
      ral_key, LEFT(SHA2(CONCAT('7896a26d', ral_key), 256), 32), ral_before, ral_after);
  END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_undo_3191f9ec43d23bb2_62d1db95 AFTER DELETE ON `account_0` FOR EACH ROW IF @ral_operator_branch IS NOT NULL THEN BEGIN
    DECLARE ral_key, ral_before, ral_after longblob;
    DECLARE CONTINUE HANDLER FOR 1301 BEGIN END;
    IF FALSE THEN SIGNAL SQLSTATE '0A000' SET MESSAGE_TEXT = 'a BASE transaction cannot undo a DELETE that a foreign key cascades; use XA'; END IF;
    SET ral_key = CONCAT(IF(OLD.`id` IS NULL, 'N', HEX(CAST(OLD.`id` AS CHAR CHARACTER SET utf8mb4))));
    SET ral_before = CONCAT(IF(OLD.`id` IS NULL, 'N', HEX(CAST(OLD.`id` AS CHAR CHARACTER SET utf8mb4))), ',', IF(OLD.`balance` IS NULL, 'N', HEX(CAST(OLD.`balance` AS CHAR CHARACTER SET utf8mb4))));
    SET ral_after = NULL;
    IF (ral_before IS NOT NULL) <> true OR (ral_after IS NOT NULL) <> false THEN
      SIGNAL SQLSTATE '0A000' SET MESSAGE_TEXT = 'a BASE transaction cannot undo a row of more than half of max_allowed_packet; use XA';
    END IF;
    SET @ral_operator_change = @ral_operator_change + 1;
    INSERT INTO ral_operator_undo VALUES (@ral_operator_branch, @ral_operator_change, 'account_0', 'de9f6641cb2073a5',
      ral_key, LEFT(SHA2(CONCAT('7896a26d', ral_key), 256), 32), ral_before, ral_after);
  END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_boundary_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_boundary_0` VALUES
(-7,'Ann','2023-12-31'),
(0,'ann','2024-01-01');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_boundary_2` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_boundary_2` VALUES
(21,'O Brien','2024-02-29'),
(2147483647,'🙂','2024-03-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_hash_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_hash_2` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_hash_2` VALUES
(3,'Zoë','2024-01-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_inline_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_inline_0` VALUES
(-7,'Ann','2023-12-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_inline_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_inline_1` VALUES
(3,'Zoë','2024-01-31'),
(10,'订单','2024-02-01'),
(2147483647,'🙂','2024-03-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_inline_2` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_inline_2` VALUES
(0,'ann','2024-01-01'),
(21,'O Brien','2024-02-29');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_mod_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_mod_0` VALUES
(0,'ann','2024-01-01'),
(3,'Zoë','2024-01-31'),
(21,'O Brien','2024-02-29');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_mod_2` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_mod_2` VALUES
(-7,'Ann','2023-12-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_seconds_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_seconds_2` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_seconds_2` VALUES
(3,'Zoë','2024-01-31'),
(10,'订单','2024-02-01'),
(21,'O Brien','2024-02-29');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_volume_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_volume_0` VALUES
(-7,'Ann','2023-12-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_volume_2` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_volume_2` VALUES
(10,'订单','2024-02-01');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `everywhere` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `everywhere` VALUES
(-7,'Ann','2023-12-31'),
(0,'ann','2024-01-01'),
(3,'Zoë','2024-01-31'),
(10,'订单','2024-02-01'),
(21,'O Brien','2024-02-29'),
(2147483647,'🙂','2024-03-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_chunks` (
  `job` varbinary(255) NOT NULL,
  `unit` varbinary(1024) NOT NULL,
  `chunk` int(11) NOT NULL,
  `upper_key` longblob DEFAULT NULL,
  `row_count` bigint(20) DEFAULT NULL,
  PRIMARY KEY (`job`,`unit`,`chunk`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_chunks` VALUES
('j0101c62c56cd9b0667a11d31e29da3052433','ds_0',0,NULL,40),
('j0101d408878631af7ab516c52d73126b6091','ds_0',0,'6',5),
('j0101d408878631af7ab516c52d73126b6091','ds_0',1,'11',NULL),
('j0101d408878631af7ab516c52d73126b6091','ds_0',2,'16',NULL),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0',0,NULL,2),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0',1,NULL,4);
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_claims` (
  `table_name` varbinary(255) NOT NULL,
  `job` varbinary(255) NOT NULL,
  `unit` varbinary(1024) NOT NULL,
  `made` tinyint(1) NOT NULL,
  PRIMARY KEY (`table_name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_claims` VALUES
('t_archive_0','j0101c62c56cd9b0667a11d31e29da3052433','ds_0',1),
('t_import_0','j0101d408878631af7ab516c52d73126b6091','ds_0',1),
('t_item_0','j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0',0),
('t_item_v2_0','j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0',1),
('t_item_v2_2','j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0',1);
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_counters` (
  `table_name` varchar(64) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin NOT NULL,
  `next_value` bigint(20) unsigned NOT NULL,
  `format` tinyint(4) NOT NULL DEFAULT 1,
  PRIMARY KEY (`table_name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_counters` VALUES
('t_ticket_0',5,1);
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_decider` (
  `id` int(11) NOT NULL,
  `format` int(11) NOT NULL,
  `mark` varbinary(64) NOT NULL,
  `compensations` bigint(20) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_decider` VALUES
(1,1,'548bd4ea935d5c5a304f2f590b6ad314',0);
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_decisions` (
  `id` varbinary(64) NOT NULL,
  `type` varbinary(8) NOT NULL,
  `sites` mediumblob NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_decisions` VALUES
('ral1.1a29245115f7530f5567a2c.3172a4a679ff','BASE','37243b2c8d31559f'),
('ral1.1a292451194d8d13616f257.3172a4a679ff','XA','37243b2c8d31559f'),
('ral1.1a2924511a4a1ca353cfb21.3172a4a679ff','XA','37243b2c8d31559f');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_encryption` (
  `database_name` varbinary(512) NOT NULL,
  `table_name` varbinary(512) NOT NULL,
  `format` int(11) NOT NULL,
  `revision` bigint(20) NOT NULL,
  `state` longblob NOT NULL,
  PRIMARY KEY (`database_name`,`table_name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_encryption` VALUES
('shop','t_card',1,4,'{\"revision\":4,\"columns\":[{\"name\":\"holder\",\"forms\":[{\"column\":\"holder_cipher\",\"algorithm\":{\"type\":\"AES\",\"keysSecretRef\":{\"name\":\"ral-key-8b8d72a823204b6734a5\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Read\"},{\"column\":\"holder_cipher_ral_shadow\",\"algorithm\":{\"type\":\"AES\",\"keysSecretRef\":{\"name\":\"ral-key-8fc446e632536f2564b0\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Write\"},{\"column\":\"holder_ral_stamp\",\"role\":\"Stamp\",\"use\":\"Write\",\"algorithm\":{\"type\":\"STAMP\",\"properties\":{\"revision\":\"4\"}}}]}],\"complete\":[],\"parts\":[{\"unit\":\"ds_0\",\"table\":\"t_card_0\"},{\"unit\":\"ds_1\",\"table\":\"t_card_1\"}],\"retired\":[],\"keyChecks\":{\"ral-key-8b8d72a823204b6734a5\":\"85575e682f95a9c65c02145f3953ce86f083e34d7673f49f920f31b761143f59\",\"ral-key-8fc446e632536f2564b0\":\"3a66cf98f8986d955f516d23e0147fe9f3ce3e173b8757164fb3eebcf771910f\"},\"accepted\":\"05dfe3f111386b35131d54f3832656b5a1c9056617b9979dcb74d192cb556dcb\",\"change\":{\"stage\":\"Writing\",\"before\":{\"columns\":[{\"name\":\"holder\",\"forms\":[{\"column\":\"holder_cipher\",\"algorithm\":{\"type\":\"AES\",\"keysSecretRef\":{\"name\":\"ral-key-8b8d72a823204b6734a5\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Read\"}]}],\"complete\":[]},\"target\":{\"columns\":[{\"name\":\"holder\",\"forms\":[{\"column\":\"holder_cipher\",\"algorithm\":{\"type\":\"AES\",\"keysSecretRef\":{\"name\":\"ral-key-8fc446e632536f2564b0\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Read\"}]}],\"complete\":[]},\"sources\":{\"holder\":{\"column\":\"holder_cipher\",\"algorithm\":{\"type\":\"AES\",\"keysSecretRef\":{\"name\":\"ral-key-8b8d72a823204b6734a5\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Read\"}},\"add\":[{\"name\":\"holder_cipher_ral_shadow\",\"unicode\":false,\"length\":87384},{\"name\":\"holder_ral_stamp\",\"unicode\":false,\"length\":32}],\"owner\":\"7c168f06-7889-4918-8e5e-6afa1fe7bd9e\"}}'),
('shop','t_user',1,2,'{\"revision\":2,\"columns\":[{\"name\":\"gcm\",\"forms\":[{\"column\":\"gcm_cipher\",\"algorithm\":{\"type\":\"AES_256_GCM\",\"keysSecretRef\":{\"name\":\"ral-key-4b8b6a8843e5b0f62f57\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Read\"},{\"column\":\"gcm_lookup\",\"algorithm\":{\"type\":\"HMAC_SHA256\",\"keysSecretRef\":{\"name\":\"ral-key-6b7319400435f7ae5ba1\",\"key\":\"keys-v1.json\"}},\"role\":\"Assisted\",\"use\":\"Read\"}]},{\"name\":\"aes\",\"forms\":[{\"column\":\"aes_cipher\",\"algorithm\":{\"type\":\"AES\",\"keysSecretRef\":{\"name\":\"ral-key-6b606baba82cb96e25a3\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Read\"},{\"column\":\"aes_like\",\"algorithm\":{\"type\":\"CHAR_DIGEST_LIKE\"},\"role\":\"Like\",\"use\":\"Read\"}]},{\"name\":\"aes_sha\",\"forms\":[{\"column\":\"aes_sha_cipher\",\"algorithm\":{\"type\":\"AES\",\"properties\":{\"digest-algorithm-name\":\"SHA-256\"},\"keysSecretRef\":{\"name\":\"ral-key-6b606baba82cb96e25a3\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Read\"}]},{\"name\":\"rc4\",\"forms\":[{\"column\":\"rc4_cipher\",\"algorithm\":{\"type\":\"RC4\",\"keysSecretRef\":{\"name\":\"ral-key-2ebb1ae35e9b3fc833f0\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Read\"},{\"column\":\"rc4_lookup\",\"algorithm\":{\"type\":\"MD5\",\"keysSecretRef\":{\"name\":\"ral-key-c39f9a693ab3adb62e0c\",\"key\":\"keys-v1.json\"}},\"role\":\"Assisted\",\"use\":\"Read\"}]},{\"name\":\"sm4_ecb\",\"forms\":[{\"column\":\"sm4_ecb_cipher\",\"algorithm\":{\"type\":\"SM4\",\"properties\":{\"sm4-mode\":\"ECB\"},\"keysSecretRef\":{\"name\":\"ral-key-375551f0632d1f825840\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Read\"},{\"column\":\"sm4_ecb_lookup\",\"algorithm\":{\"type\":\"SM3\",\"keysSecretRef\":{\"name\":\"ral-key-d678eaba6f7fdfed95cf\",\"key\":\"keys-v1.json\"}},\"role\":\"Assisted\",\"use\":\"Read\"}]},{\"name\":\"sm4_cbc\",\"forms\":[{\"column\":\"sm4_cbc_cipher\",\"algorithm\":{\"type\":\"SM4\",\"properties\":{\"sm4-mode\":\"CBC\"},\"keysSecretRef\":{\"name\":\"ral-key-f54100eddd94981aacab\",\"key\":\"keys-v1.json\"}},\"role\":\"Cipher\",\"use\":\"Read\"}]}],\"complete\":[],\"parts\":[{\"unit\":\"ds_0\",\"table\":\"t_user_0\"},{\"unit\":\"ds_1\",\"table\":\"t_user_1\"}],\"retired\":[],\"keyChecks\":{\"ral-key-4b8b6a8843e5b0f62f57\":\"aeec185f2e56f87b63a15e1b4e319dd3085f4300e5fcd1de9830b8faad453a2d\",\"ral-key-6b7319400435f7ae5ba1\":\"7b18172cd06be1715a195e71258932bc412b6b58426816a72a49e7b1a2659fa5\",\"ral-key-6b606baba82cb96e25a3\":\"f6773e98e9091124b74a987d546db0e3ad82094ea7649345e0b5bd8a36fb2561\",\"ral-key-2ebb1ae35e9b3fc833f0\":\"62e7c2f509773c0fb342f7d796f345d85099e2b6986d6f6be29c2fce53fe61b4\",\"ral-key-c39f9a693ab3adb62e0c\":\"95d32d0acc338a1def714f24d1df74b42432b6d05bb80bb7e45a3b1d4720afb4\",\"ral-key-375551f0632d1f825840\":\"dce13e42b3983336922f3ecff5361a68aaa0968cc9451a5dd3e076db6f38f5ab\",\"ral-key-d678eaba6f7fdfed95cf\":\"b861b0391c4c7cecead7f8d0a2a2bfc70d0f5c2556384f98dd171c48b87eca33\",\"ral-key-f54100eddd94981aacab\":\"f98e321f1dede7ff2c6b1e3899a0168a95c82667d2134a9f544f58323c4c83ff\"},\"accepted\":\"e4434c868b77be03cbcfaec62df51be547f6f25bdd44abc452af399272171d36\"}');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_epochs` (
  `job` varbinary(255) NOT NULL,
  `unit` varbinary(1024) NOT NULL,
  `epoch` bigint(20) NOT NULL,
  PRIMARY KEY (`job`,`unit`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_epochs` VALUES
('enc576dc5355dbda8d58f08bd7f57206380','ds_0',1797750326652),
('j0101c62c56cd9b0667a11d31e29da3052433','ds_0',1797750324911),
('j0101d408878631af7ab516c52d73126b6091','ds_0',1797750327301),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0',1797750324115);
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_fences` (
  `table_name` varbinary(255) NOT NULL,
  `state` varbinary(16) NOT NULL,
  PRIMARY KEY (`table_name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_fences` VALUES
('t_item_0','standby'),
('t_item_v2_0','open'),
('t_item_v2_2','open'),
('t_order_0','standby');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_jobs` (
  `job` varbinary(255) NOT NULL,
  `unit` varbinary(1024) NOT NULL,
  `format` int(11) NOT NULL,
  `state` longblob DEFAULT NULL,
  PRIMARY KEY (`job`,`unit`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_jobs` VALUES
('enc576dc5355dbda8d58f08bd7f57206380','ds_0',1,NULL),
('j0101c62c56cd9b0667a11d31e29da3052433','ds_0',1,'{\"stage\":\"following\",\"moves\":[{\"schema\":\"\",\"from\":{\"name\":\"t_archive\",\"type\":\"Single\",\"nodes\":[{\"unit\":\"legacy\",\"table\":\"t_archive\"}]},\"to\":{\"name\":\"t_archive\",\"type\":\"Sharded\",\"nodes\":[{\"unit\":\"ds_0\",\"table\":\"t_archive_0\"},{\"unit\":\"ds_1\",\"table\":\"t_archive_1\"}],\"auto\":{\"column\":\"id\",\"algorithm\":{\"type\":\"HASH_MOD\",\"properties\":{\"sharding-count\":\"2\"}}}},\"key\":[\"id\"]}],\"logName\":\"ral_j0101c62c56cd9b0667a11d31e29da3052433_80576a55837c\",\"logs\":[{\"name\":\"ral_j0101c62c56cd9b0667a11d31e29da3052433_80576a55837c\",\"identity\":\"1/legacy\",\"unit\":\"legacy\"}],\"storage\":[{\"structure\":\"85767b412c5a5d99b0c837aed2288539\",\"files\":{},\"labels\":{}}],\"changesApplied\":0}'),
('j0101d408878631af7ab516c52d73126b6091','ds_0',1,'{\"stage\":\"copying\",\"moves\":[{\"schema\":\"\",\"from\":{\"name\":\"t_import\",\"type\":\"Single\",\"nodes\":[{\"unit\":\"legacy\",\"table\":\"t_import\"}]},\"to\":{\"name\":\"t_import\",\"type\":\"Sharded\",\"nodes\":[{\"unit\":\"ds_0\",\"table\":\"t_import_0\"},{\"unit\":\"ds_1\",\"table\":\"t_import_1\"}],\"auto\":{\"column\":\"id\",\"algorithm\":{\"type\":\"HASH_MOD\",\"properties\":{\"sharding-count\":\"2\"}}}},\"key\":[\"id\"]}],\"logName\":\"ral_j0101d408878631af7ab516c52d73126b6091_8256080a8880\",\"logs\":[{\"name\":\"ral_j0101d408878631af7ab516c52d73126b6091_8256080a8880\",\"identity\":\"1/legacy\",\"unit\":\"legacy\"}],\"storage\":[{\"structure\":\"85767b412c5a5d99b0c837aed2288539\",\"files\":{},\"labels\":{}}],\"changesApplied\":0}'),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0',1,'{\"stage\":\"following\",\"moves\":[{\"schema\":\"\",\"from\":{\"name\":\"t_item\",\"type\":\"Sharded\",\"nodes\":[{\"unit\":\"ds_0\",\"table\":\"t_item_0\"},{\"unit\":\"ds_1\",\"table\":\"t_item_1\"}],\"auto\":{\"column\":\"id\",\"algorithm\":{\"type\":\"HASH_MOD\",\"properties\":{\"sharding-count\":\"2\"}}}},\"to\":{\"name\":\"t_item\",\"type\":\"Sharded\",\"nodes\":[{\"unit\":\"ds_0\",\"table\":\"t_item_v2_0\",\"alias\":\"t_item_0\"},{\"unit\":\"ds_1\",\"table\":\"t_item_v2_1\",\"alias\":\"t_item_1\"},{\"unit\":\"ds_0\",\"table\":\"t_item_v2_2\",\"alias\":\"t_item_2\"}],\"auto\":{\"column\":\"id\",\"algorithm\":{\"type\":\"HASH_MOD\",\"properties\":{\"sharding-count\":\"3\"}}},\"generation\":2,\"former\":[{\"placement\":\"2df6e6411c19f250\",\"nodes\":[{\"unit\":\"ds_0\",\"table\":\"t_item_0\"},{\"unit\":\"ds_1\",\"table\":\"t_item_1\"}],\"job\":\"j51016b007e7ddceee4c3dd4d3c8ec39fbe60\"}]},\"key\":[\"id\"]}],\"logName\":\"ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2\",\"logs\":[{\"name\":\"ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2_n3516342\",\"identity\":\"1/ds_0\",\"unit\":\"ds_0\"},{\"name\":\"ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2_n5837f7a\",\"identity\":\"1/ds_1\",\"unit\":\"ds_1\"}],\"storage\":[{\"structure\":\"c98131704874794d125bc3a7a59dbdc0\",\"files\":{},\"labels\":{}},{\"structure\":\"c98131704874794d125bc3a7a59dbdc0\",\"files\":{},\"labels\":{}},{\"structure\":\"c98131704874794d125bc3a7a59dbdc0\",\"files\":{},\"labels\":{}}],\"changesApplied\":0,\"live\":\"new\",\"revision\":1,\"switched\":true}');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_placements` (
  `database_name` varbinary(1024) NOT NULL,
  `table_name` varbinary(1024) NOT NULL,
  `format` int(11) NOT NULL,
  `revision` int(11) NOT NULL,
  `layout` longblob NOT NULL,
  PRIMARY KEY (`database_name`,`table_name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_placements` VALUES
('shop','t_item',1,1,'{\"name\":\"t_item\",\"type\":\"Sharded\",\"nodes\":[{\"unit\":\"ds_0\",\"table\":\"t_item_v2_0\",\"alias\":\"t_item_0\"},{\"unit\":\"ds_1\",\"table\":\"t_item_v2_1\",\"alias\":\"t_item_1\"},{\"unit\":\"ds_0\",\"table\":\"t_item_v2_2\",\"alias\":\"t_item_2\"}],\"auto\":{\"column\":\"id\",\"algorithm\":{\"type\":\"HASH_MOD\",\"properties\":{\"sharding-count\":\"3\"}}},\"generation\":2,\"former\":[{\"placement\":\"2df6e6411c19f250\",\"nodes\":[{\"unit\":\"ds_0\",\"table\":\"t_item_0\"},{\"unit\":\"ds_1\",\"table\":\"t_item_1\"}],\"job\":\"j51016b007e7ddceee4c3dd4d3c8ec39fbe60\"}]}'),
('shop','t_order',1,1,'{\"name\":\"t_order\",\"type\":\"Sharded\",\"nodes\":[{\"unit\":\"ds_0\",\"table\":\"t_order_v2_0\",\"alias\":\"t_order_0\"},{\"unit\":\"ds_1\",\"table\":\"t_order_v2_1\",\"alias\":\"t_order_1\"},{\"unit\":\"ds_0\",\"table\":\"t_order_v2_2\",\"alias\":\"t_order_2\"}],\"auto\":{\"column\":\"id\",\"algorithm\":{\"type\":\"HASH_MOD\",\"properties\":{\"sharding-count\":\"3\"}}},\"generation\":2,\"former\":[{\"placement\":\"9e498ea986c562c4\",\"nodes\":[{\"unit\":\"ds_0\",\"table\":\"t_order_0\"},{\"unit\":\"ds_1\",\"table\":\"t_order_1\"}],\"job\":\"j510180269e772f0561a70c5d757e64e91f4f\"}]}');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_positions` (
  `job` varbinary(255) NOT NULL,
  `unit` varbinary(1024) NOT NULL,
  `log` varbinary(1024) NOT NULL,
  `log_position` blob NOT NULL,
  PRIMARY KEY (`job`,`unit`,`log`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_positions` VALUES
('j0101c62c56cd9b0667a11d31e29da3052433','ds_0','ral_j0101c62c56cd9b0667a11d31e29da3052433_80576a55837c','1797750316:323658:binlog.000001'),
('j0101d408878631af7ab516c52d73126b6091','ds_0','ral_j0101d408878631af7ab516c52d73126b6091_8256080a8880','1797750316:317680:binlog.000001'),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0','ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2_n3516342','1797750316:275183:binlog.000001'),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0','ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2_n5837f7a','1797750316:275183:binlog.000001'),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0','ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2_o3516342','1797750316:261406:binlog.000001'),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_0','ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2_o5837f7a','1797750316:261406:binlog.000001');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_undo` (
  `branch` varbinary(64) NOT NULL,
  `change_number` bigint(20) NOT NULL,
  `relation` varbinary(256) NOT NULL,
  `layout` varbinary(16) NOT NULL,
  `row_key` blob NOT NULL,
  `row_lock` varbinary(32) NOT NULL,
  `before_image` longblob DEFAULT NULL,
  `after_image` longblob DEFAULT NULL,
  PRIMARY KEY (`branch`,`change_number`),
  KEY `row_lock` (`row_lock`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_archive_0` (
  `id` int(11) NOT NULL,
  `note` varchar(20) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin COMMENT='[ral-operator: made]';
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_archive_0` VALUES
(2,'recorded'),
(4,'recorded'),
(6,'recorded'),
(8,'recorded'),
(10,'recorded'),
(12,'recorded'),
(14,'recorded'),
(16,'recorded'),
(18,'recorded'),
(20,'recorded'),
(22,'recorded'),
(24,'recorded'),
(26,'recorded'),
(28,'recorded'),
(30,'recorded'),
(32,'recorded'),
(34,'recorded'),
(36,'recorded'),
(38,'recorded'),
(40,'recorded');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_card_0` (
  `id` int(11) NOT NULL,
  `holder_cipher` longtext CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `holder_cipher_ral_shadow` longtext CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `holder_ral_stamp` varchar(32) CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_card_0` VALUES
(0,'EzS3nPcumi3d37+W8kC9+A==',NULL,NULL),
(10,'2Yjs8bm0Qd6Y/f2ifxrKXg==',NULL,NULL);
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_guard_65891190c3eb6e51_insert AFTER INSERT ON `t_card_0` FOR EACH ROW
       IF @ral_operator_job IS NULL AND (((NEW.`holder_cipher` IS NOT NULL OR NEW.`holder_cipher_ral_shadow` IS NOT NULL) AND (FALSE OR NEW.`holder_cipher` IS NOT NULL OR NEW.`holder_cipher_ral_shadow` IS NOT NULL)) AND (NEW.`holder_ral_stamp` IS NOT NULL AND CAST(SUBSTRING_INDEX(NEW.`holder_ral_stamp`, ':', 1) AS UNSIGNED) >= 4) IS NOT TRUE) THEN
         SIGNAL SQLSTATE '25006' SET MESSAGE_TEXT = 'ral-operator: the encryption of this table has changed';
       END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_guard_65891190c3eb6e51_update AFTER UPDATE ON `t_card_0` FOR EACH ROW
       IF @ral_operator_job IS NULL AND (((NOT (CAST(NEW.`holder_cipher` AS BINARY) <=> CAST(OLD.`holder_cipher` AS BINARY)) OR NOT (CAST(NEW.`holder_cipher_ral_shadow` AS BINARY) <=> CAST(OLD.`holder_cipher_ral_shadow` AS BINARY))) AND (FALSE OR NEW.`holder_cipher` IS NOT NULL OR NEW.`holder_cipher_ral_shadow` IS NOT NULL)) AND (NOT (CAST(NEW.`holder_ral_stamp` AS BINARY) <=> CAST(OLD.`holder_ral_stamp` AS BINARY)) AND CAST(SUBSTRING_INDEX(NEW.`holder_ral_stamp`, ':', 1) AS UNSIGNED) >= 4) IS NOT TRUE) THEN
         SIGNAL SQLSTATE '25006' SET MESSAGE_TEXT = 'ral-operator: the encryption of this table has changed';
       END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_import_0` (
  `id` int(11) NOT NULL,
  `note` varchar(20) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin COMMENT='[ral-operator: made]';
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_import_0` VALUES
(2,'recorded'),
(4,'recorded');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_item_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_item_0` VALUES
(0,'ann','2024-01-01'),
(10,'订单','2024-02-01');
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_insert_4dac6b22be6a
    BEFORE insert ON `t_item_0` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_0') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_update_731078f557ce
    BEFORE update ON `t_item_0` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_0') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_delete_6288d78285cb
    BEFORE delete ON `t_item_0` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_0') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_item_v2_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_item_v2_0` VALUES
(0,'ann','2024-01-01'),
(3,'Zoë','2024-01-31'),
(21,'O Brien','2024-02-29');
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_insert_9d04724f6cc9
    BEFORE insert ON `t_item_v2_0` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_v2_0') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_update_cffe95887e56
    BEFORE update ON `t_item_v2_0` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_v2_0') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_delete_38f86579c61c
    BEFORE delete ON `t_item_v2_0` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_v2_0') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_item_v2_2` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_insert_388bdd6b10f5
    BEFORE insert ON `t_item_v2_2` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_v2_2') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_update_ce738e3fb163
    BEFORE update ON `t_item_v2_2` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_v2_2') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_delete_a15a967f59cd
    BEFORE delete ON `t_item_v2_2` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_v2_2') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_order_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_order_0` VALUES
(0,'ann','2024-01-01'),
(10,'订单','2024-02-01');
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_insert_2cc2adfb3997
    BEFORE insert ON `t_order_0` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_order_0') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_update_93248e2eddc0
    BEFORE update ON `t_order_0` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_order_0') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_delete_a3c77e0ebba0
    BEFORE delete ON `t_order_0` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_order_0') LOCK IN SHARE MODE;
      IF fence = 'standby' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: table is on standby'; END IF;
      IF fence = 'stopped' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = 'ral-operator: writing is stopped'; END IF;
    END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_order_v2_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_order_v2_0` VALUES
(0,'ann','2024-01-01'),
(3,'Zoë','2024-01-31'),
(21,'O Brien','2024-02-29');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_order_v2_2` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_ticket_0` (
  `id` int(11) NOT NULL,
  `number` int(11) NOT NULL AUTO_INCREMENT,
  `note` text NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `number` (`number`)
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_ticket_0` VALUES
(2,2,'');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_user_0` (
  `id` int(11) NOT NULL,
  `gcm_cipher` longtext CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `gcm_lookup` varchar(64) CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `aes_cipher` longtext CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `aes_like` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_bin DEFAULT NULL,
  `aes_sha_cipher` longtext CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `rc4_cipher` longtext CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `rc4_lookup` varchar(32) CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `sm4_ecb_cipher` longtext CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `sm4_ecb_lookup` varchar(64) CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `sm4_cbc_cipher` longtext CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_user_0` VALUES
(0,'AXWQ3cjzOOwSkn2XbGI3kamdFnZWvg7Y5zREjWSVztY=','ce32655f163176b9e3f8f2d1c352a3c47d84a7a67f83fc88b6625af6e08fe808','EzS3nPcumi3d37+W8kC9+A==','`mm','xTZsSlpcgDyLen5cOtCg8w==','4aFt','006d5745ca66f23c045c7d112b077df4','f215be0d31828a780eb7c07977436f57','6757052951e01bc9a1369f6402d031a46ba5368eec51e23237489a73ed2c0312','11cedc33f9dd2251f43d14dfc2402ce6'),
(10,'AX6WULsQoneM11FEE1op0lBV95VfWMUDQ00YimBcW9dUO1U=','dfc412e1c9e25d114e48da3ed15948e419fa01e873821f2c69287dcbc81b1c94','2Yjs8bm0Qd6Y/f2ifxrKXg==','夡兔','djYRTae1fNfiZx+Vg3m6qQ==','aGGhAXSG','ac28548a296033fbc72683a4290b1478','bbe920f7531baf5b57c49f538f8da31a','16baa77f2c1c94bfe601745f8c001771feb99ccee0238a5868286f0a61a4524a','dfb5241184558a2524ba37e6378bf116');
