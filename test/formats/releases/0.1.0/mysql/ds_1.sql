/*M!999999\- enable the sandbox mode */ 
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `account_1` (
  `id` int(11) NOT NULL,
  `balance` bigint(20) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `account_1` VALUES
(1,100),
(3,110);
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_undo_23c64a4e30baff59_0abc4454 AFTER INSERT ON `account_1` FOR EACH ROW IF @ral_operator_branch IS NOT NULL THEN BEGIN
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
    INSERT INTO ral_operator_undo VALUES (@ral_operator_branch, @ral_operator_change, 'account_1', 'de9f6641cb2073a5',
      ral_key, LEFT(SHA2(CONCAT('eb1e7816', ral_key), 256), 32), ral_before, ral_after);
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
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_undo_292cb939d0d90d7c_d4f2a612 AFTER UPDATE ON `account_1` FOR EACH ROW IF @ral_operator_branch IS NOT NULL THEN BEGIN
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
    INSERT INTO ral_operator_undo VALUES (@ral_operator_branch, @ral_operator_change, 'account_1', 'de9f6641cb2073a5',
      ral_key, LEFT(SHA2(CONCAT('eb1e7816', ral_key), 256), 32), ral_before, ral_after);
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
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_undo_6149d602e36c35d3_594253a5 AFTER DELETE ON `account_1` FOR EACH ROW IF @ral_operator_branch IS NOT NULL THEN BEGIN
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
    INSERT INTO ral_operator_undo VALUES (@ral_operator_branch, @ral_operator_change, 'account_1', 'de9f6641cb2073a5',
      ral_key, LEFT(SHA2(CONCAT('eb1e7816', ral_key), 256), 32), ral_before, ral_after);
  END; END IF 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET character_set_client  = @saved_cs_client */ ;
/*!50003 SET character_set_results = @saved_cs_results */ ;
/*!50003 SET collation_connection  = @saved_col_connection */ ;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_both_0` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_both_0` VALUES
(-7,'Ann','2023-12-31'),
(3,'Zoë','2024-01-31'),
(10,'订单','2024-02-01'),
(21,'O Brien','2024-02-29');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_both_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_both_1` VALUES
(0,'ann','2024-01-01'),
(2147483647,'🙂','2024-03-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_boundary_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_boundary_1` VALUES
(3,'Zoë','2024-01-31'),
(10,'订单','2024-02-01');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_hash_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_hash_1` VALUES
(-7,'Ann','2023-12-31'),
(0,'ann','2024-01-01'),
(2147483647,'🙂','2024-03-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_hash_3` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_hash_3` VALUES
(10,'订单','2024-02-01'),
(21,'O Brien','2024-02-29');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_mod_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_mod_1` VALUES
(10,'订单','2024-02-01'),
(2147483647,'🙂','2024-03-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_seconds_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_seconds_1` VALUES
(-7,'Ann','2023-12-31'),
(0,'ann','2024-01-01');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_seconds_3` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_seconds_3` VALUES
(2147483647,'🙂','2024-03-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_volume_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_volume_1` VALUES
(0,'ann','2024-01-01'),
(3,'Zoë','2024-01-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_volume_3` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_volume_3` VALUES
(21,'O Brien','2024-02-29'),
(2147483647,'🙂','2024-03-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_year_2023` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_year_2023` VALUES
(-7,'Ann','2023-12-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `by_year_2024` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `by_year_2024` VALUES
(0,'ann','2024-01-01'),
(3,'Zoë','2024-01-31'),
(10,'订单','2024-02-01'),
(21,'O Brien','2024-02-29'),
(2147483647,'🙂','2024-03-31');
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
('j0101c62c56cd9b0667a11d31e29da3052433','ds_1',0,NULL,40),
('j0101d408878631af7ab516c52d73126b6091','ds_1',0,'6',5),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_1',0,NULL,2),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_1',1,NULL,4);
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
('t_archive_1','j0101c62c56cd9b0667a11d31e29da3052433','ds_1',1),
('t_import_1','j0101d408878631af7ab516c52d73126b6091','ds_1',1),
('t_item_1','j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_1',0),
('t_item_v2_1','j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_1',1);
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
(1,1,'cc1d01fb6a05ceafbfa1a25c620d417c',0);
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_decisions` (
  `id` varbinary(64) NOT NULL,
  `type` varbinary(8) NOT NULL,
  `sites` mediumblob NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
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
('enc576dc5355dbda8d58f08bd7f57206380','ds_1',1797750326652),
('j0101c62c56cd9b0667a11d31e29da3052433','ds_1',1797750324911),
('j0101d408878631af7ab516c52d73126b6091','ds_1',1797750327301),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_1',1797750324115);
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `ral_operator_fences` (
  `table_name` varbinary(255) NOT NULL,
  `state` varbinary(16) NOT NULL,
  PRIMARY KEY (`table_name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `ral_operator_fences` VALUES
('t_item_1','standby'),
('t_item_v2_1','open'),
('t_order_1','standby');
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
('enc576dc5355dbda8d58f08bd7f57206380','ds_1',1,NULL),
('j0101c62c56cd9b0667a11d31e29da3052433','ds_1',1,NULL),
('j0101d408878631af7ab516c52d73126b6091','ds_1',1,NULL),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_1',1,NULL);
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
('j0101c62c56cd9b0667a11d31e29da3052433','ds_1','ral_j0101c62c56cd9b0667a11d31e29da3052433_80576a55837c','1797750316:323658:binlog.000001'),
('j0101d408878631af7ab516c52d73126b6091','ds_1','ral_j0101d408878631af7ab516c52d73126b6091_8256080a8880','1797750316:317680:binlog.000001'),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_1','ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2_n3516342','1797750316:275183:binlog.000001'),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_1','ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2_n5837f7a','1797750316:275183:binlog.000001'),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_1','ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2_o3516342','1797750316:261406:binlog.000001'),
('j51016b007e7ddceee4c3dd4d3c8ec39fbe60','ds_1','ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_a62230d412e2_o5837f7a','1797750316:261406:binlog.000001');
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
INSERT INTO `ral_operator_undo` VALUES
('ral1.1a29245119af9715c0ec179.3172a4a679ff.37243b2c8d31559f',1,'account_1','de9f6641cb2073a5','33','15d261329f8232af79d220100ebc2a83','33,313030','33,313130');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_archive_1` (
  `id` int(11) NOT NULL,
  `note` varchar(20) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin COMMENT='[ral-operator: made]';
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_archive_1` VALUES
(1,'recorded'),
(3,'recorded'),
(5,'recorded'),
(7,'recorded'),
(9,'recorded'),
(11,'recorded'),
(13,'recorded'),
(15,'recorded'),
(17,'recorded'),
(19,'recorded'),
(21,'recorded'),
(23,'recorded'),
(25,'recorded'),
(27,'recorded'),
(29,'recorded'),
(31,'recorded'),
(33,'recorded'),
(35,'recorded'),
(37,'recorded'),
(39,'recorded');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_card_1` (
  `id` int(11) NOT NULL,
  `holder_cipher` longtext CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `holder_cipher_ral_shadow` longtext CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  `holder_ral_stamp` varchar(32) CHARACTER SET ascii COLLATE ascii_bin DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_card_1` VALUES
(-7,'/NWPd2Yzx2vFkjOQih3hvw==',NULL,NULL),
(3,'J7mDAahCxOJFPctqCkyJpQ==',NULL,NULL),
(21,'CgJK3FoRU2iuFZtwjUd3Gw==',NULL,NULL),
(2147483647,'rs8AyBZVw5RgXmepukaZBg==',NULL,NULL);
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_guard_973749d54de1a9f6_insert AFTER INSERT ON `t_card_1` FOR EACH ROW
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
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_guard_973749d54de1a9f6_update AFTER UPDATE ON `t_card_1` FOR EACH ROW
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
CREATE TABLE `t_import_1` (
  `id` int(11) NOT NULL,
  `note` varchar(20) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin COMMENT='[ral-operator: made]';
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_import_1` VALUES
(1,'recorded'),
(3,'recorded'),
(5,'recorded');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_item_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_item_1` VALUES
(-7,'Ann','2023-12-31'),
(3,'Zoë','2024-01-31'),
(21,'O Brien','2024-02-29'),
(2147483647,'🙂','2024-03-31');
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_insert_4ea61638643b
    BEFORE insert ON `t_item_1` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_1') LOCK IN SHARE MODE;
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
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_update_248eaca76f39
    BEFORE update ON `t_item_1` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_1') LOCK IN SHARE MODE;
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
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_delete_a65032975546
    BEFORE delete ON `t_item_1` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_1') LOCK IN SHARE MODE;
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
CREATE TABLE `t_item_v2_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_item_v2_1` VALUES
(-7,'Ann','2023-12-31'),
(10,'订单','2024-02-01'),
(2147483647,'🙂','2024-03-31');
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_insert_c5b242f712ee
    BEFORE insert ON `t_item_v2_1` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_v2_1') LOCK IN SHARE MODE;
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
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_update_a8266c1a4b55
    BEFORE update ON `t_item_v2_1` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_v2_1') LOCK IN SHARE MODE;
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
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_delete_958ef27db730
    BEFORE delete ON `t_item_v2_1` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_item_v2_1') LOCK IN SHARE MODE;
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
CREATE TABLE `t_order_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_order_1` VALUES
(-7,'Ann','2023-12-31'),
(3,'Zoë','2024-01-31'),
(21,'O Brien','2024-02-29'),
(2147483647,'🙂','2024-03-31');
/*!50003 SET @saved_cs_client      = @@character_set_client */ ;
/*!50003 SET @saved_cs_results     = @@character_set_results */ ;
/*!50003 SET @saved_col_connection = @@collation_connection */ ;
/*!50003 SET character_set_client  = utf8mb4 */ ;
/*!50003 SET character_set_results = utf8mb4 */ ;
/*!50003 SET collation_connection  = utf8mb4_bin */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_insert_f654889080bd
    BEFORE insert ON `t_order_1` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_order_1') LOCK IN SHARE MODE;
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
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_update_6c2702ff382a
    BEFORE update ON `t_order_1` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_order_1') LOCK IN SHARE MODE;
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
/*!50003 CREATE*/ /*!50017 DEFINER=`shop_owner`@`127.0.0.1`*/ /*!50003 TRIGGER ral_operator_fence_delete_9acef8295720
    BEFORE delete ON `t_order_1` FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE table_name IN ('t_order_1') LOCK IN SHARE MODE;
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
CREATE TABLE `t_order_v2_1` (
  `id` int(11) NOT NULL,
  `name` varchar(20) DEFAULT NULL,
  `born` date DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_order_v2_1` VALUES
(-7,'Ann','2023-12-31'),
(10,'订单','2024-02-01'),
(2147483647,'🙂','2024-03-31');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_ticket_1` (
  `id` int(11) NOT NULL,
  `number` int(11) NOT NULL AUTO_INCREMENT,
  `note` text NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `number` (`number`)
) ENGINE=InnoDB AUTO_INCREMENT=4 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `t_ticket_1` VALUES
(1,1,''),
(3,3,'');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `t_user_1` (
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
INSERT INTO `t_user_1` VALUES
(-7,'AeEeL5aHo3rDqmyaLjm2OGBEnGxUd2lsxOvLJOwbzaQ=','4a52c05a34e1148eadf70f9936ce2ad787f4acddd15f8541be30f5c2d64af16f','/NWPd2Yzx2vFkjOQih3hvw==','@mm','fg2c6TSv/urlr/t4k5jXcw==','waFt','7bdb5450ba66e8b795580aa7b1ee1984','d933e3ee1f6d4faa7162e3739da576b6','c31e3031bf4e07c4476060b9edf330fa058255f6872e0510a8462124d4e38a0b','1128a81f657f7960e1f2f4bf699d80c8'),
(3,'Aezhh8pKUr8cR6/o4KrVOHZ5UNNj7tJsrHSRFUkL9NIx','33c97ab383dad7b03cd6748e342c4cf189bff3ab8b6a5cd7ad5cdb11a62cfbe4','J7mDAahCxOJFPctqCkyJpQ==','Ypl','yZmQTFV2QfHyrhappcb88w==','2qDATw==','6433f39cb1590b7a2995dc2de0f67d54','d646fe858e76a4a3114eee27586311f2','894651e2fab11c43e421874b58f33b2c88d71e8be90803c32dc46d81345f528c','0cda1ffac57fbedd48d5f827c789bde8'),
(21,'AVnxJnFgCS4qPEg9/v0W8N2NxYPURQqNDS4kxOg5l3bV8XX0','f7bc7a5802723643cc54530cfb8306699fc497a5ba6608aad8d15ad6ae443f8b','CgJK3FoRU2iuFZtwjUd3Gw==','P!Aqhdm','MITetPTt9IpjxEmI7DT9uw==','z+9BlpB2Aw==','7b45f3080bd26ec9d4b6cebaab4afb0f','5569bd1a448095a3c600fe8b22e5116b','2a994fc2e3fc58fb83423bfea15539bd63868b1f5e0168a3fc3cfe95d1dc6694','bea35891218683a86a561f727d8d2a56'),
(2147483647,'Af3zxFp/9NUTE3nZcXGhpekzBcpmGog7MiQdvuSCKlCY','35c1052541e6fa85f196b183d9b53cbe0fbb82f25c99469f7dbe2924f7de54db','rs8AyBZVw5RgXmepukaZBg==','嘼屁','ihpcIZM37k0Zenue//pntQ==','cFCaZg==','aee7d4f12230c477047cc918249bc566','bb26c20025deca66d4aeb41c39dcdd04','aa3df34c68cf68f0a3fc4885ae89dd02448b6b378ba8af7f818df11445ea3dbf','bf0cf403d1e41ad29866346f2f039178');
