<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <groupId>hubkey</groupId>
  <artifactId>hubkey</artifactId>
  <version>0.2.0</version>
  <description>Signs and verifies hubkey messages, through a server or in process.</description>

  <properties>
    <maven.compiler.release>17</maven.compiler.release>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <!-- What a project gets unless it chooses others. Any version from the floor up works. -->
    <grpc.version>1.85.1</grpc.version>
    <guava.version>33.8.0-jre</guava.version>
    <jedis.version>8.0.2</jedis.version>
    <protobuf.version>4.36.2</protobuf.version>
    <grpc.floor>1.75.0</grpc.floor>
    <guava.floor>33.3.1-jre</guava.floor>
    <jedis.floor>5.2.0</jedis.floor>
    <protobuf.floor>3.25.5</protobuf.floor>
    <proto.copy>${project.build.directory}/proto</proto.copy>
  </properties>

  <dependencies>
    <!-- First, since Maven takes the nearest and earliest version of a shared dependency. -->
    <dependency>
      <groupId>com.google.protobuf</groupId>
      <artifactId>protobuf-java</artifactId>
      <version>${protobuf.version}</version>
    </dependency>
    <dependency>
      <groupId>com.google.guava</groupId>
      <artifactId>guava</artifactId>
      <version>${guava.version}</version>
    </dependency>
    <dependency>
      <groupId>com.google.crypto.tink</groupId>
      <artifactId>tink</artifactId>
      <version>1.24.0</version>
    </dependency>
    <dependency>
      <groupId>io.grpc</groupId>
      <artifactId>grpc-protobuf</artifactId>
      <version>${grpc.version}</version>
    </dependency>
    <dependency>
      <groupId>io.grpc</groupId>
      <artifactId>grpc-stub</artifactId>
      <version>${grpc.version}</version>
    </dependency>
    <dependency>
      <groupId>io.grpc</groupId>
      <artifactId>grpc-netty-shaded</artifactId>
      <version>${grpc.version}</version>
      <scope>runtime</scope>
    </dependency>
    <dependency>
      <groupId>jakarta.servlet</groupId>
      <artifactId>jakarta.servlet-api</artifactId>
      <version>6.0.0</version>
      <scope>provided</scope>
    </dependency>

    <dependency>
      <groupId>com.google.protobuf</groupId>
      <artifactId>protobuf-java-util</artifactId>
      <version>${protobuf.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.eclipse.jetty.ee10</groupId>
      <artifactId>jetty-ee10-servlet</artifactId>
      <version>12.1.15</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-nop</artifactId>
      <version>2.0.20</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.junit.jupiter</groupId>
      <artifactId>junit-jupiter</artifactId>
      <version>6.1.3</version>
      <scope>test</scope>
    </dependency>

    <!-- Last, so that its older SLF4J does not displace the one that Jetty needs in the tests. -->
    <dependency>
      <groupId>redis.clients</groupId>
      <artifactId>jedis</artifactId>
      <version>${jedis.version}</version>
      <optional>true</optional>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-antrun-plugin</artifactId>
        <version>3.2.0</version>
        <executions>
          <!-- The outer classes are public, and protoc would give them other names. -->
          <execution>
            <phase>initialize</phase>
            <goals>
              <goal>run</goal>
            </goals>
            <configuration>
              <target>
                <macrodef name="outer-class">
                  <attribute name="file"/>
                  <attribute name="name"/>
                  <sequential>
                    <echo file="${proto.copy}/hubkey/v1/@{file}.proto" append="true"
                          message="option java_outer_classname = &quot;@{name}&quot;;"/>
                  </sequential>
                </macrodef>
                <delete dir="${proto.copy}"/>
                <copy todir="${proto.copy}">
                  <fileset dir="${project.basedir}/../../proto"/>
                </copy>
                <outer-class file="audit" name="AuditProto"/>
                <outer-class file="certificate" name="CertificateProto"/>
                <outer-class file="hub" name="HubProto"/>
                <outer-class file="passport" name="PassportProto"/>
                <outer-class file="peer" name="PeerProto"/>
                <outer-class file="record" name="RecordProto"/>
                <outer-class file="signed" name="SignedProto"/>
                <outer-class file="signing" name="SigningProto"/>
                <outer-class file="token" name="TokenProto"/>
                <outer-class file="trust" name="TrustProto"/>
                <outer-class file="verification" name="VerificationProto"/>
                <outer-class file="witness" name="WitnessProto"/>
              </target>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <groupId>io.github.ascopes</groupId>
        <artifactId>protobuf-maven-plugin</artifactId>
        <version>3.10.3</version>
        <executions>
          <execution>
            <goals>
              <goal>generate</goal>
            </goals>
            <configuration>
              <protocVersion>${protobuf.floor}</protocVersion>
              <sourceDirectories>
                <sourceDirectory>${proto.copy}</sourceDirectory>
              </sourceDirectories>
              <ignoreProjectDependencies>true</ignoreProjectDependencies>
              <embedSourcesInClassOutputs>false</embedSourcesInClassOutputs>
              <binaryMavenPlugins>
                <binaryMavenPlugin>
                  <groupId>io.grpc</groupId>
                  <artifactId>protoc-gen-grpc-java</artifactId>
                  <version>${grpc.floor}</version>
                </binaryMavenPlugin>
              </binaryMavenPlugins>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-resources-plugin</artifactId>
        <version>3.5.0</version>
      </plugin>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.16.0</version>
        <configuration>
          <proc>none</proc>
          <compilerArgs>
            <arg>-Xlint:all</arg>
            <arg>-Werror</arg>
          </compilerArgs>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <version>3.5.6</version>
        <configuration>
          <argLine>-XX:TieredStopAtLevel=1 -XX:+UseSerialGC</argLine>
          <failIfNoTests>true</failIfNoTests>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <version>3.5.1</version>
        <configuration>
          <archive>
            <manifestEntries>
              <Automatic-Module-Name>hubkey</Automatic-Module-Name>
            </manifestEntries>
          </archive>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-install-plugin</artifactId>
        <version>3.2.0</version>
      </plugin>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
        <version>3.8.1</version>
      </plugin>
      <plugin>
        <artifactId>maven-checkstyle-plugin</artifactId>
        <version>3.6.0</version>
        <configuration>
          <configLocation>google_checks.xml</configLocation>
          <violationSeverity>warning</violationSeverity>
          <sourceDirectories>
            <directory>src/main/java</directory>
            <directory>src/test/java</directory>
            <directory>example/src/main/java</directory>
          </sourceDirectories>
        </configuration>
        <dependencies>
          <dependency>
            <groupId>com.puppycrawl.tools</groupId>
            <artifactId>checkstyle</artifactId>
            <version>12.3.1</version>
          </dependency>
        </dependencies>
      </plugin>
      <plugin>
        <groupId>com.diffplug.spotless</groupId>
        <artifactId>spotless-maven-plugin</artifactId>
        <version>3.11.0</version>
        <configuration>
          <java>
            <includes>
              <include>src/main/java/**/*.java</include>
              <include>src/test/java/**/*.java</include>
              <include>example/src/**/*.java</include>
            </includes>
            <googleJavaFormat>
              <version>1.28.0</version>
            </googleJavaFormat>
          </java>
        </configuration>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <!--
      Classes that were compiled against the floors run on later versions, but not the reverse.
      The file exists in a checkout only, so the profile is off for projects that use the jar.
    -->
    <profile>
      <id>floors</id>
      <activation>
        <file>
          <exists>${basedir}/src/main/java/hubkey/Client.java</exists>
        </file>
      </activation>
      <properties>
        <grpc.version>${grpc.floor}</grpc.version>
        <guava.version>${guava.floor}</guava.version>
        <jedis.version>${jedis.floor}</jedis.version>
        <protobuf.version>${protobuf.floor}</protobuf.version>
      </properties>
    </profile>
  </profiles>
</project>
